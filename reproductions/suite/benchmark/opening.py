"""What a reader must know before a benchmark's first number."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from common.service import scenarios
from reproductions.suite.benchmark import unseen

_OFFSET = f"with a current offset of {scenarios.OFFSET_C:g} C"
_SCENARIOS = {
    "mid-start": f"switched on {scenarios.MID_START_S} s into a drive",
    "mid-offset": f"that, {_OFFSET}",
    "voltage-bias": f"that, with the voltage {1000 * scenarios.VOLTAGE_BIAS_V:g} mV off",
    "current-gain": f"that, with the current {100 * scenarios.GAIN:g} % off",
    "service": "many hours of drives and charges, switched on in the first drive",
    "service-offset": f"those hours, {_OFFSET}",
}
OURS = (
    "fusion is our own method, and we designed it with these scenarios in view. The papers' "
    "methods and the plain networks were not designed for them."
)


def paragraphs(runs: pd.DataFrame, record: Mapping[str, Any]) -> list[str]:
    present, protocol = set(runs["scenario"]), unseen.PROTOCOLS.get(record.get("protocol", ""))
    listed = "; ".join(f"{name}: {text}" for name, text in _SCENARIOS.items() if name in present)
    split = "Each method is tested on runs that it was not trained on, of the same cell."
    if "logs" in record:
        split = "Each method is tested on logs that it was not trained on."
    found = [
        protocol.split if protocol else split,
        "No method is told the true SOC at the start. The headline is its RMSE in points of SOC, "
        f"as the mean over these scenarios. {listed}.",
    ]
    if "fusion" in set(runs["estimator"]):
        found.append(OURS)
    return found + [f"Failed: {failure}." for failure in record.get("failures", ())]
