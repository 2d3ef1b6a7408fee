"""One known log in random dialects, and damaged at random. The seeds are fixed."""

import contextlib
import gzip
import random

import numpy as np
import pytest

from reproductions.api import InputError
from tests.common.service.logs import test_binary
from tests.common.service.logs.made_up import (
    CHARGED_AH,
    CLEAN,
    CURRENT_A,
    DISCHARGED_AH,
    LABELS,
    TEMPERATURE_C,
    TIME_S,
    VOLTAGE_V,
    assert_read_right,
    csv,
    rows,
    stamps,
    workbook,
)

UNITS = {
    "time": {"s": 1, "ms": 1e3, "min": 1 / 60, "h": 1 / 3600},
    "voltage": {"V": 1, "mV": 1e3},
    "current": {"A": 1, "mA": 1e3, "µA": 1e6},
}
NAMES = {
    "time": ["Time", "Test Time", "Total Time", "elapsed_time"],
    "voltage": ["Voltage", "U", "Cell voltage", "Spannung"],
    "current": ["Current", "I", "Strom"],
}


def dialect(rng):
    """(the file, whether it holds all that a reader needs)."""
    style = rng.choice(["{} ({})", "{} [{}]", "{}/{}", "{}_{}"])
    clock, counters, labels = (rng.random() < 0.5 for _ in range(3))
    signs = [CURRENT_A, -CURRENT_A] + [abs(CURRENT_A)] * (labels or counters)
    columns, decidable = {}, True
    for quantity, values in zip(UNITS, (TIME_S, VOLTAGE_V, rng.choice(signs)), strict=True):
        unit, name = rng.choice(list(UNITS[quantity])), rng.choice(NAMES[quantity])
        # A time is left without its unit only beside a clock: minutes alone may be seconds.
        bare = rng.random() < 0.3 and (quantity != "time" or clock)
        decidable &= not (bare and quantity == "current" and unit != "A" and not counters)
        columns[name if bare else style.format(name, unit)] = values * UNITS[quantity][unit]
    columns[style.format("Temperature", "°C")] = TEMPERATURE_C
    if clock:
        pattern = rng.choice(["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p"])
        columns["Date Time"] = stamps(pattern=pattern)
    if counters:
        columns[style.format("Charge Capacity", "mAh")] = 1e3 * CHARGED_AH
        columns[style.format("Discharge Capacity", "Ah")] = DISCHARGED_AH
    if labels:
        columns["Status"] = LABELS
    text = csv(dict(rng.sample(list(columns.items()), len(columns))), rng.choice(",;\t"))
    if "," not in text and rng.random() < 0.5:
        text = text.replace(".", ",")
    text = rng.choice(["", "Cell 7\n\n"]) + text.replace("\n", rng.choice(["\n", "\r\n"]))
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), decidable


@pytest.mark.parametrize("seed", range(2))
def test_any_dialect_reads_the_same_or_is_refused_with_its_cause(read, seed):
    rng = random.Random(seed)
    for _ in range(30):
        content, decidable = dialect(rng)
        if decidable:
            assert_read_right(log := read(content))
            assert log.temperature_c == pytest.approx(TEMPERATURE_C)
        else:
            with pytest.raises(InputError, match="--current-unit"):
                read(content)


def damaged(content, rng):
    spoilt = bytearray(content)
    for _ in range(rng.randint(1, 6)):
        at = rng.randrange(len(spoilt))
        scrap = rng.choice([rng.randbytes(3), b'"', b"\n", b",", b"9" * 30, b"e999", b"-", b""])
        spoilt[at : at + rng.choice([0, len(scrap), len(scrap), 40])] = scrap
    return bytes(spoilt[: rng.choice([None, None, rng.randrange(len(spoilt))])])


SOURCES = {
    "text": (lambda rng: dialect(rng)[0], 70),
    "dates": (lambda _: csv(CLEAN | {"Time (s)": stamps()}).encode(), 40),
    "gzip": (lambda _: gzip.compress(csv(CLEAN).encode(), mtime=0), 30),
    "workbook": (lambda _: workbook(data=rows(CLEAN)), 30),
} | {name: (lambda _, name=name: test_binary.FILES[name](), 2) for name in ("mat 7.3", "mpr")}


@pytest.mark.parametrize("name", SOURCES)
def test_damaged_bytes_give_a_sound_log_or_a_message(read, name):
    rng, (source, trials) = random.Random(0), SOURCES[name]
    for _ in range(trials):
        with contextlib.suppress(InputError):
            log = read(damaged(source(rng), rng))
            assert np.isfinite([log.time_s, log.voltage_v, log.current_a]).all()
            assert (np.diff(log.time_s) >= 0).all()
