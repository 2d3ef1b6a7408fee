"""What `train` says of a model: its errors under the benchmark's scenarios."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from common.estimators.base import Estimator
from common.estimators.estimate import Start
from common.measurements import Run
from common.service import scenarios
from common.support.progress import tracked

REPORT_FORMAT_VERSION = 1
_IN_WORDS = {
    "mid-start": "switched on in mid-run",
    "mid-offset": f"that, with a current offset of {scenarios.OFFSET_C:g} C",
    "voltage-bias": f"that, with the voltage {1000 * scenarios.VOLTAGE_BIAS_V:g} mV off",
    "current-gain": f"that, with the current {100 * scenarios.GAIN:g} % off",
}


def in_service(model: Estimator[Any], runs: Sequence[Run]) -> dict[str, Any]:
    """Errors are fractions of SOC. `coverage` is None for a method with no band."""
    tests = [case for case in scenarios.cases(runs) if case.scenario in scenarios.MID_RUN]
    found = (model.estimates([c.measurements], [Start()])[0] for c in tracked(tests, "Testing"))
    table = scenarios.scores(tests, [(each.soc, each.sigma) for each in found])
    means = table.groupby("scenario", sort=False)[["rmse", "coverage"]].mean()

    def figures(row: Any) -> dict[str, float | None]:
        coverage = None if np.isnan(row["coverage"]) else float(row["coverage"])
        return {"rmse": float(row["rmse"]) / 100, "coverage": coverage}

    by_scenario = {name: figures(row) for name, row in means.iterrows()}
    return {"in_service": figures(means.mean()), "scenarios": by_scenario}


def _line(words: str, figures: dict[str, Any]) -> str:
    covered = figures["coverage"]
    band = "" if covered is None else f"; the 95 % band covers {covered:.0%}"
    return f"{words}: RMSE {100 * figures['rmse']:.2f} points of SOC{band}"


def in_words(report: dict[str, Any]) -> str:
    source = f"{'held-out' if report['held_out'] else 'training log'} {report['scored_on']}"
    lines = [_line(f"Error to expect in service, from the {source}", report["in_service"]) + "."]
    lines.append("That is the mean of these:")
    lines += [f"  {_line(_IN_WORDS[name], each)}" for name, each in report["scenarios"].items()]
    if not report["tested_a_charge"]:
        lines.append("That log has no charge, so the error in and after a charge is not known.")
    if report["unseen"]:
        lines.append(f"The model has seen little or none of: {'; '.join(report['unseen'])}.")
    return "\n".join(lines)
