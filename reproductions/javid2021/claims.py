"""The paper's statements, each as a check on our results."""

from collections.abc import Callable

import numpy as np

from common.experiment.claims import Claim, Margin, compared, lower, percent
from common.experiment.gains import Gain
from common.measurements import Array
from reproductions.javid2021.baselines import BASELINES
from reproductions.javid2021.cases import (
    BASIS,
    CLEAN,
    OCV,
    OPTIMISERS,
    OUTLIERS,
    TABLES,
    Outcome,
    optimiser_name,
)
from reproductions.javid2021.model import Settings
from reproductions.javid2021.probes import A123

_MAX_ERROR = 0.02
_ABSENT = "the A123 files are absent"


def _roughness(outcome: Outcome) -> Array:
    """For each seed, how far the error moves from one sample to the next."""
    steps = [np.abs(np.diff(soc - run.soc)).mean(axis=1) for run, soc in outcome.estimates.items()]
    return np.mean(steps, axis=0)


def _beats(outcomes: dict[str, Outcome], name: str) -> Claim:
    """In RMSE, or in MAE where the paper quotes no RMSE."""
    baseline = BASELINES[name]
    table, metric = TABLES[baseline.table], "rmse" if "rmse" in baseline.metrics else "mae"
    claim = f"On the {table.cell} cell, RoLSTM beats the {name} that it quotes"
    if table.model not in outcomes:
        return Claim(table.section, claim, [], _ABSENT, BASIS, ranking=True)
    ours, theirs = outcomes[table.model], outcomes[name]
    tests = [
        (table.cell, ours.errors(ours.at(t), metric), theirs.errors(theirs.at(t), metric))
        for t in table.temperatures_c
        if ours.at(t)
    ]
    limit = ", ".join(filter(None, (ours.limit, theirs.case.economy)))
    rows = {"table": baseline.table, "metric": metric}
    gain = compared("RoLSTM", name, tests, rows, limit, f"mean {metric.upper()}")
    return Claim(table.section, claim, *gain, BASIS, ranking=True)


def _bounded(outcomes: dict[str, Outcome]) -> tuple[list[Margin], str]:
    """Without the first window, whose errors the paper's maxima cannot include."""
    tests = [outcomes[name] for name in (A123, OCV) if name in outcomes]
    if not tests:
        return [], _ABSENT
    worst = [
        (o.errors([run], "max", min(Settings.sequence, len(run) // 2)), o.limit)
        for o in tests
        for run in o.estimates
    ]
    means = [errors.mean() for errors, _ in worst]
    span = f"{percent(min(means))} to {percent(max(means))}"
    evidence = f"after the first window, the largest error of a run is {span}"
    return [lower(errors, _MAX_ERROR, limit) for errors, limit in worst], evidence


def _roadam_leads(
    outcomes: dict[str, Outcome], labels: str, what: str, measure: Callable[[Outcome], Array]
) -> tuple[Gain, str]:
    roadam, adam = (outcomes[optimiser_name(name, labels)] for name in OPTIMISERS)
    tests = [(labels, measure(roadam), measure(adam))]
    return compared(
        "RoAdam", "Adam", tests, None, roadam.limit, f"{what} on our first Panasonic split"
    )


def check(outcomes: dict[str, Outcome]) -> list[Claim]:
    """The optimisers are compared at 1 Hz and a smaller size, which departs from the text."""
    return [
        *(_beats(outcomes, name) for name in BASELINES),
        Claim(
            "4.2.2",
            "On the A123 cell at a fixed ambient, no error reaches 2 points",
            *_bounded(outcomes),
            BASIS,
        ),
        Claim(
            "5",
            "RoAdam is more accurate than Adam",
            *_roadam_leads(outcomes, CLEAN, "RMSE", Outcome.errors),
            "departed",
        ),
        Claim(
            "5",
            "RoAdam's estimate is smoother than Adam's",
            *_roadam_leads(outcomes, CLEAN, "the error's mean step", _roughness),
            "departed",
        ),
    ]


def observe(outcomes: dict[str, Outcome]) -> list[Claim]:
    return [
        Claim(
            "",
            "With outliers in the training labels, RoAdam is more accurate than Adam",
            *_roadam_leads(outcomes, OUTLIERS, "RMSE", Outcome.errors),
            "departed",
        ),
    ]
