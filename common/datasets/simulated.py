"""A simulated 2 Ah cell: one RC pair, resistances that rise in the cold, and noisy sensors.

Its load profiles only borrow the standard cycles' names. Nothing here is a measurement.
"""

import zlib
from dataclasses import replace

import numpy as np
import scipy.signal

from common.circuits.one_rc import Circuit, OcvCurve
from common.measurements import SECONDS_PER_HOUR, Array, Measurements, Run

CELL = "simulated"
CAPACITY_AH = 2.0
_VERSION = 1  # In every model's key: raise it when the cell changes.
_END_SOC = 0.03
_VOLTAGE_NOISE_V, _CURRENT_NOISE_A, _TEMPERATURE_NOISE_C = 0.001, 0.002, 0.1
# Profile: (mean seconds between load changes, spread of the current in A).
_PROFILES = {"DST": (25, 1.6), "FUDS": (6, 1.8), "US06": (3, 1.5), "BJDST": (12, 0.9)}
_OTHER_PROFILES = (8, 1.5)
_MEAN_DISCHARGE_A = 1.8
_CHARGE_A, _CUT_OFF_A, _CHARGE_C, _REST_S = 2.0, 0.05, 25, 600


def open_circuit_voltage(soc: Array) -> Array:
    return 3.45 + 0.35 * soc + 0.38 * soc**3 - 0.25 * np.exp(-14 * soc)


def true_circuit(temperature_c: float) -> Circuit:
    arrhenius = float(np.exp(1800 * (1 / (temperature_c + 273.15) - 1 / 298.15)))
    ocv = OcvCurve.tabulate(open_circuit_voltage, 0.0, 1.0)
    return Circuit(ocv, 0.06 * arrhenius, 0.025 * arrhenius, 900 / arrhenius, temperature_c)


def _load_a(profile: str, rng: np.random.Generator, samples: int) -> Array:
    hold_s, spread_a = _PROFILES.get(profile, _OTHER_PROFILES)
    levels_a = np.clip(rng.normal(-_MEAN_DISCHARGE_A, spread_a, samples), -6, 2.5)
    return levels_a[np.cumsum(rng.random(samples) < 1 / hold_s)]


def run(
    profile: str,
    temperature_c: int,
    start_soc: float = 1.0,
    *,
    noise: float = 1.0,
    warming_c: float = 0.0,
) -> Run:
    """A discharge to 3 % SOC, or `OCV-charge` and `OCV-discharge` at 0.1 A.

    `noise` scales the sensors' noise. The same arguments always give the same run.
    """
    source = f"simulated {_VERSION} {profile} {temperature_c} {start_soc} {noise} {warming_c}"
    rng = np.random.default_rng(zlib.crc32(source.encode()))
    period_s, samples = 1.0, 12_000
    if profile.startswith("OCV"):
        period_s, charging = 20.0, profile == "OCV-charge"
        start_soc = _END_SOC if charging else start_soc
        current_a = np.full(samples, 0.1 if charging else -0.1)
    else:
        current_a = _load_a(profile, rng, samples)
        current_a[:30] = -np.abs(current_a[:30])
        current_a[:5] = 0
    held_a = np.concatenate([[0], current_a[:-1]])
    soc = start_soc + np.cumsum(held_a) * period_s / SECONDS_PER_HOUR / CAPACITY_AH
    samples = int(np.argmax((soc < _END_SOC) | (soc > 1.02)))
    soc, current_a, held_a = soc[:samples], current_a[:samples], held_a[:samples]

    temperatures_c = np.linspace(temperature_c, temperature_c + warming_c, samples)
    first, last = true_circuit(temperature_c), true_circuit(temperature_c + warming_c)
    resistance_factor = np.geomspace(1, last.r0_ohm / first.r0_ohm, samples)
    decay = np.exp(-period_s / first.tau_s)
    polarisation_v = scipy.signal.lfilter([first.r1_ohm * (1 - decay)], [1, -decay], held_a)
    drop_v = (first.r0_ohm * current_a + polarisation_v) * resistance_factor
    measurements = Measurements(
        np.arange(samples) * period_s,
        open_circuit_voltage(soc) + drop_v + noise * rng.normal(0, _VOLTAGE_NOISE_V, samples),
        current_a + noise * rng.normal(0, _CURRENT_NOISE_A, samples),
        temperatures_c + noise * rng.normal(0, _TEMPERATURE_NOISE_C, samples),
    )
    name = f"simulated {profile} {temperature_c} °C from {start_soc:.0%}"
    ambient_c = None if warming_c else temperature_c
    return Run(measurements, soc, CAPACITY_AH, CELL, profile, ambient_c, name, source, "simulated")


def charge_after(drive: Run) -> Run:
    """A rest, a charge at constant current and then voltage, and a rest, all at 25 °C."""
    circuit, soc, rc_v = true_circuit(_CHARGE_C), float(drive.soc[-1]), 0.0
    full_v = float(open_circuit_voltage(np.array(1.0)))
    hold_v = full_v + _CUT_OFF_A * (circuit.r0_ohm + circuit.r1_ohm)
    decay, ended_s = np.exp(-1 / circuit.tau_s), np.inf
    rows: list[tuple[float, ...]] = []
    while len(rows) < ended_s + _REST_S:
        relaxed_v = float(open_circuit_voltage(np.array(soc))) + rc_v
        current_a = min(_CHARGE_A, (hold_v - relaxed_v) / circuit.r0_ohm)
        if current_a < _CUT_OFF_A:
            ended_s = min(ended_s, len(rows))
        current_a *= _REST_S <= len(rows) < ended_s
        rows.append((relaxed_v + circuit.r0_ohm * current_a, current_a, _CHARGE_C, soc))
        soc += current_a / SECONDS_PER_HOUR / CAPACITY_AH
        rc_v = decay * rc_v + (1 - decay) * circuit.r1_ohm * current_a
    *signals, socs = np.array(rows).T
    return replace(
        drive,
        measurements=Measurements(np.arange(len(socs)), *signals),
        soc=socs,
        name=f"the charge after {drive.name}",
        source=f"{drive.source} charge",
    )
