"""How a recomputed comparison differs from the committed one."""

import math
from typing import Any

import pandas as pd

from common.experiment.comparison import KEY
from common.experiment.verdicts import BETTER, MATCHES, POINTS_PER_UNIT, WORSE, verdict

TOLERANCE_POINTS = 0.02
# For circuit parameters, which are not in points.
RELATIVE_TOLERANCE = 0.002


def _moved(old: float, new: float, metric: str, unit: str) -> bool:
    if metric == "mse":
        return not 100 * abs(math.sqrt(old) - math.sqrt(new)) <= TOLERANCE_POINTS
    if unit in POINTS_PER_UNIT:
        return not POINTS_PER_UNIT[unit] * abs(old - new) <= TOLERANCE_POINTS + 1e-12
    return not math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE)


def _fault(old: Any, new: Any, strict: bool) -> str | None:
    try:
        if float(old["published"]) != float(new["published"]):
            return f"the published value is {new['published']}, not {old['published']}"
        if not (old["reproduced"] and new["reproduced"]):
            unchanged = (old["verdict"], old["reproduced"]) == (new["verdict"], new["reproduced"])
            return None if unchanged else f"was {old['verdict']!r}, and is now {new['verdict']!r}"
        was, now = float(old["reproduced"]), float(new["reproduced"])
        if _moved(was, now, new["metric"], new["unit"]):
            return f"moved from {was:g} to {now:g} ({new['unit']})"
    except ValueError:
        return "its committed value is not a valid number"
    if old["verdict"] in (MATCHES, BETTER) and new["verdict"] == WORSE:
        return f"no longer meets the published {new['published']}: it is {now:g}"
    if old["verdict"] != verdict(was, float(new["published"]), new["metric"], new["unit"]):
        return f"the committed verdict {old['verdict']!r} does not follow from its numbers"
    if strict and new["verdict"] == WORSE:
        return f"is worse than the published {new['published']}: {now:g} (--strict)"
    return None


def row_name(key: tuple[str, ...]) -> str:
    table, model, train, test, temperature_c, metric = key
    parts = (f"table {table}", model, f"{train} to {test}" if test else train)
    return ", ".join(filter(None, (*parts, temperature_c and f"{temperature_c} °C", metric)))


def faults(committed: pd.DataFrame, recomputed: pd.DataFrame, strict: bool) -> list[str]:
    """A line for each row that fails."""
    old, new = (
        {tuple(row[name] for name in KEY): row for row in table.to_dict("records")}
        for table in (committed, recomputed)
    )
    found = ["a committed row stands twice"] * (len(old) < len(committed))
    for key in new | old:
        if key not in old:
            found.append(f"{row_name(key)}: missing from the committed results")
        elif key not in new:
            found.append(f"{row_name(key)}: committed, but no longer computed")
        elif fault := _fault(old[key], new[key], strict):
            found.append(f"{row_name(key)}: {fault}")
    return found
