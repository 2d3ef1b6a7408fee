"""One circuit was fitted for each temperature."""

from typing import Any

import numpy as np

from common.export.parts.basics import Named


def nearest_circuit(K: Named, temperature_c: float) -> Any:
    return np.abs(K["circuit_temperature_c"] - temperature_c).argmin()


def soc_from_voltage(K: Named, voltage_v: float, current_a: float, temperature_c: float) -> Any:
    k = nearest_circuit(K, temperature_c)
    rested_v = voltage_v - K["circuit_r0_ohm"][k] * current_a
    return np.clip(np.interp(rested_v, np.maximum.accumulate(K["ocv_v"][k]), K["ocv_soc"][k]), 0, 1)
