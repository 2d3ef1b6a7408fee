"""The units that headers carry, and how each becomes ours."""

import re
import unicodedata
from typing import Any


def spellings(meanings: dict[str, Any]) -> dict[str, Any]:
    return {word: meaning for words, meaning in meanings.items() for word in words.split()}


# By quantity: the factor to s, V, A, °C, a fraction or Ah.
FACTORS = {
    "time": spellings(
        {"s sec secs second seconds ss ssxxx hhmmss hhmmssxxx hmins hminsms hms": 1}
        | {"ms msec millis millisecond milliseconds": 1e-3, "ns nanosecond nanoseconds": 1e-9}
        | {"us usec micros microsecond microseconds": 1e-6, "min mins minute minutes": 60}
        | {"h hr hrs hour hours": 3600, "d day days": 86400}
    ),
    "voltage": spellings(
        {"v volt volts vdc vvsref": 1, "mv millivolt millivolts": 1e-3, "uv microvolt": 1e-6}
    ),
    "current": spellings(
        {"a amp amps ampere amperes adc": 1, "ma mamps milliamp milliamps milliampere": 1e-3}
        | {"ua uamps microampere": 1e-6}
    ),
    "temperature": spellings(
        {"c degc dc oc celsius degreecelsius degreesc degreec k kelvin": 1}
        | {"f degf fahrenheit": 5 / 9}
    ),
    "soc": spellings({"1 fraction 01": 1, "% percent pct": 0.01}),
    "counter": spellings(
        {"ah ahr amphr amphour amperehour": 1, "mah mahr mamphr": 1e-3, "uah": 1e-6}
    ),
}
# Betaflight's. In a title, CV or dV would mean something else.
_RAW = {"voltage": {"dv": 0.1, "cv": 0.01}, "current": {"ca": 0.01}}
OURS = {"time": "s", "voltage": "V", "current": "A", "temperature": "°C", "soc": "1"}
CHOICES = {
    "time": "s, ms, us, ns, min, h or d",
    "voltage": "V, dV, cV, mV or uV",
    "current": "A, cA, mA or uA",
    "temperature": "C, K or F",
    "soc": "fraction or percent",
}
_ZERO_CELSIUS = spellings({"k kelvin": 273.15, "f degf fahrenheit": 32})


def plain(text: str) -> str:
    """Lower case letters, digits and %, with µ as u. A broken degree sign goes with the rest."""
    text = re.sub("Â|ï¿½|[º°]", "", text)
    return re.sub("[^a-z0-9%]", "", unicodedata.normalize("NFKD", text).lower().replace("μ", "u"))


def conversion(quantity: str, unit: str) -> tuple[float, float] | None:
    """(offset, factor) for `(value - offset) * factor`, or None for an unknown unit."""
    factor = (FACTORS[quantity] | _RAW.get(quantity, {})).get(plain(unit))
    return None if factor is None else (_ZERO_CELSIUS.get(plain(unit), 0.0), factor)
