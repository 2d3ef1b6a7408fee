"""What a reader must know before a benchmark's first number."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from common.service.scenarios import GAIN, MID_START_S, OFFSET_C, VOLTAGE_BIAS_V
from reproductions.suite.benchmark import unseen

_SAME_CELL = "Each method is tested on runs that it was not trained on."
_SCENARIOS = (
    f"No method is told the true SOC. In mid-start it is switched on {MID_START_S} s into a drive. "
    f"Three scenarios add a sensor fault to that: {OFFSET_C:g} C on the current (mid-offset), "
    f"{1000 * VOLTAGE_BIAS_V:g} mV on the voltage (voltage-bias), and {100 * GAIN:g} % of the "
    "current (current-gain). The scenario service is many hours of drives and charges, and "
    "service-offset adds the current offset. On each data set, methods are ranked by their mean "
    "RMSE over those of these scenarios that it has, in percentage points of SOC."
)
_OURS = (
    "fusion is our own method, and we designed it with these scenarios in view. The papers' "
    "methods and the plain networks were not designed for them."
)


def paragraphs(runs: pd.DataFrame, record: Mapping[str, Any]) -> list[str]:
    protocol = unseen.PROTOCOLS.get(record.get("protocol", ""))
    found = [protocol.split if protocol else _SAME_CELL, _SCENARIOS]
    return [*found, _OURS] if "fusion" in set(runs["estimator"]) else found
