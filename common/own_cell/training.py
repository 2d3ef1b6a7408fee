"""Training a method on a user's logs."""

import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from common.circuits.one_rc_fit import soc_moves
from common.errors import InputError
from common.estimators.base import Estimator
from common.logs.log import Log
from common.measurements import Array, Run
from common.own_cell import labelling, timeline
from common.own_cell.estimation import estimate
from common.sweeps.job import Job

_CORE_SECONDS = {"quick": 10, "standard": 90}
_FASTEST_PERIOD_S = 1.0
_ASSUMED_TEMPERATURE_C = 25.0


@dataclass(frozen=True, eq=False)
class Training:
    model: Estimator[Any]
    # The log that `errors` are from, and whether it was kept out of training.
    scored_on: str
    held_out: bool
    errors: dict[str, float]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Plan:
    """A job, and how to score the model that it gives."""

    job: Job
    scored: Log
    held_out: bool
    max_gap_s: float | None
    notes: list[str]

    def score(self, model: Estimator[Any]) -> Training:
        result = estimate(model, self.scored, max_gap_s=self.max_gap_s)
        notes = self.notes + [f"{self.scored.name}: {w}" for w in result.warnings if self.held_out]
        return Training(model, self.scored.name, self.held_out, result.errors, notes)


def settings_for(method: type[Estimator[Any]], budget: str, epochs: int | None) -> Any:
    if budget != "paper" and budget not in _CORE_SECONDS:
        raise InputError(f"The budget is quick, standard or paper, not {budget!r}.")
    settings = (
        method.settings_type()
        if budget == "paper"
        else method.settings_within(_CORE_SECONDS[budget])
    )
    if epochs is not None and epochs < 1:
        raise InputError(f"--epochs must be at least 1, not {epochs}.")
    has_epochs = any(field.name == "epochs" for field in dataclasses.fields(settings))
    return replace(settings, epochs=epochs) if epochs and has_epochs else settings


def plan(
    logs: Sequence[Log],
    method: type[Estimator[Any]],
    settings: Any,
    capacity_ah: float,
    initial_soc: float | Sequence[float | None] | None,
    seed: int,
    max_gap_s: float | None,
) -> Plan:
    """Label the logs, hold the last of several out, and put the rest on one period."""
    labelling.require_capacity(capacity_ah)
    starts = _one_for_each(logs, initial_soc)
    notes = []
    default_c = None
    if all(log.temperature_c is None for log in logs):
        default_c = _ASSUMED_TEMPERATURE_C
        notes.append("no log has a temperature, so the model will not use one")
    held_out = len(logs) > 1
    training = logs[:-1] if held_out else logs
    usual_s = np.median([log.measurements(default_c).period_s() for log in training])
    period_s = max(_FASTEST_PERIOD_S, float(f"{usual_s:.3g}"))

    runs: list[Run] = []
    for index, (log, start) in enumerate(zip(logs, starts, strict=True)):
        whole = log.measurements(default_c)
        found = timeline.stretches(whole, capacity_ah, max_gap_s)
        soc, origin = labelling.label(log, whole, found, capacity_ah, start)
        notes.append(f"{log.name}: labelled by {origin}")
        if len(found) > 1:
            notes.append(f"{log.name}: split at {timeline.describe_gaps(whole, found)}")
        if unknown := int(np.isnan(soc).sum()):
            notes.append(f"{log.name}: {unknown} rows have no known SOC, and are left out")
        scored = replace(log, soc=soc)
        for stretch in found if index < len(training) else ():
            rows = np.flatnonzero(np.isfinite(soc[stretch.rows])) + stretch.rows.start
            if len(rows) > 1:
                even = timeline.at_period(whole[rows], period_s, log.name)
                labels = np.interp(even.time_s, whole.time_s[rows], soc[rows])
                source = _digest(
                    even.time_s, even.voltage_v, even.current_a, even.temperature_c, labels
                )
                name = Path(log.name).name
                runs.append(
                    Run(even, labels, capacity_ah, name=name, source=f"{source} {capacity_ah}")
                )
    if not soc_moves(runs):
        names = ", ".join(log.name for log in training)
        raise InputError(f"{names}: the SOC moves by under 1 point, so there is nothing to learn.")
    notes.append(f"training on {sum(map(len, runs)):,} samples, one every {period_s:g} s")
    return Plan(
        Job(method.method, method, settings, seed, runs), scored, held_out, max_gap_s, notes
    )


def _one_for_each(
    logs: Sequence[Log], initial_soc: float | Sequence[float | None] | None
) -> list[float | None]:
    if not logs:
        raise InputError("Training needs at least one log.")
    starts = list(initial_soc) if isinstance(initial_soc, Sequence) else [initial_soc]
    if len(starts) not in (1, len(logs)):
        raise InputError(f"Give --initial-soc once, or once for each of the {len(logs)} logs.")
    for start in starts:
        labelling.require_fraction(start)
    return starts * (len(logs) // len(starts))


def _digest(*columns: Array) -> str:
    return hashlib.sha256(np.stack(columns).tobytes()).hexdigest()
