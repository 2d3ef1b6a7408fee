"""Training a method on a user's logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from common.circuits.one_rc_fit import soc_moves
from common.estimators.base import Estimator
from common.estimators.pack import MOST_CELL_V
from common.measurements import Run
from common.service.logs.log import Log
from common.service.own_cell import copies, fitness, report
from common.service.own_cell.estimation import estimate
from common.service.own_cell.labelled import Labelled, LabelledLog, LabelOptions, label_logs
from common.support.errors import InputError, TrainingError, as_whole_number
from common.sweeps.job import Job

CORE_SECONDS = {"quick": 10, "standard": 90}
# On a whole discharge, always answering 50 % errs by 0.29.
_ABSURD_RMSE = 1 / 3


@dataclass(frozen=True, eq=False)
class Training:
    model: Estimator[Any]
    # The log that `errors` are from, and whether it was kept out of training.
    scored_on: str
    held_out: bool
    # From that log's first sample, which is the easiest case. `report` has those in service.
    errors: dict[str, float]
    notes: list[str]
    warnings: list[str] = field(default_factory=list)
    report: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Plan:
    # The model to score, and then the one on all logs, if that is another.
    jobs: list[Job]
    labelled: Labelled
    max_gap_s: float | None
    notes: list[str]
    warnings: list[str]
    held_out: bool

    def finish(self, models: Sequence[Estimator[Any]]) -> Training:
        """From the trained model of each job."""
        scored, held_out = self.labelled.logs[-1], self.held_out
        for model in models:
            model.pack = self.labelled.pack
        tests = [estimate(m, scored.log, max_gap_s=self.max_gap_s, must_fit=False) for m in models]
        plain, saved = tests[0], tests[-1]
        if not saved.errors["rmse"] <= _ABSURD_RMSE:
            raise TrainingError(
                f"The model errs by {100 * saved.errors['rmse']:.0f} points on {scored.log.name}, "
                "which is worse than always answering 50 %, so it is not kept. Check the labels "
                "and any changed setting, or train for longer."
            )
        learnt = self.labelled.logs[: -1 if len(models) == 1 else None] or self.labelled.logs
        models[-1].probes = [*models[-1].probes, *(copies.probes(each.log) for each in learnt)]
        models[-1].report = found = {
            "format_version": report.REPORT_FORMAT_VERSION,
            "scored_on": scored.runs[0].name,
            "held_out": held_out,
            "refitted": len(models) > 1,
            **report.in_service(models[0], scored.test_runs),
            "from_first_sample": plain.errors,
            "tested_a_charge": fitness.has_a_charge(scored.runs),
            "unseen": models[-1].unseen_conditions(),
            "warnings": self.warnings,
        }
        notes = self.notes + [f"{scored.log.name}: {w}" for w in plain.warnings if held_out]
        return Training(
            models[-1], scored.log.name, held_out, plain.errors, notes, self.warnings, found
        )


def settings_for(
    method: type[Estimator[Any]],
    budget: str,
    epochs: int | None,
    changes: Mapping[str, Any] | None = None,
) -> Any:
    """The budget's settings, with a user's changes."""
    if budget != "paper" and budget not in tuple(CORE_SECONDS):
        raise InputError(f"The budget is quick, standard or paper, not {budget!r}.")
    core_s = CORE_SECONDS.get(budget)
    settings = method.settings_within(core_s) if core_s else method.settings_type()
    epochs = epochs if epochs is None else as_whole_number("--epochs", epochs, 1)
    if epochs and "epochs" in (changes or {}):
        raise InputError("The epochs are given twice: by themselves, and among the settings.")
    if epochs and "epochs" in vars(settings):
        settings = replace(settings, epochs=epochs)
    return method.changed_settings(settings, changes or {})


def for_fine_tuning(
    model: Estimator[Any], budget: str, epochs: int | None, seed: int, changes: Mapping[str, Any]
) -> Estimator[Any]:
    """A copy with its own settings, but for those that the budget or the user sets."""
    model.require_fine_tunable()
    usual, budgeted = model.settings_type(), settings_for(type(model), budget, epochs, changes)
    always = {"epochs", "updates_per_epoch", "cosine_decay", *changes}
    own = {n: v for n, v in vars(budgeted).items() if n in always or v != getattr(usual, n)}
    copy = model.with_settings(**own)
    copy.seed = as_whole_number("seed", seed, 0)
    return copy


def runs_to_train_on(logs: Sequence[LabelledLog]) -> list[Run]:
    runs = [run for log in logs for run in log.runs]
    if not soc_moves(runs):
        names = ", ".join(each.log.name for each in logs)
        raise InputError(f"{names}: the SOC moves by under 1 point, so there is nothing to learn.")
    return runs


def plan(logs: Sequence[Log], first: Estimator[Any], options: LabelOptions, refit: bool) -> Plan:
    """Label the logs, and hold the last of several out. A `first` that is trained is fine-tuned."""
    start = first.to_files() if first.is_trained else None
    if start and options.period_s is None:
        options = replace(options, period_s=first.domain.period_s)
    # Only a guess at the cells in series can bring a pack's voltage to what the model knows.
    of_a_cell = first.needs_cell_voltage or bool(start and first.domain.voltage_v[0] <= MOST_CELL_V)
    labelled, method = label_logs(logs, options, of_a_cell), type(first)
    sides = [labelled.logs[:-1] or labelled.logs]
    if refit and len(logs) > 1:
        sides.append(labelled.logs)
    jobs = [
        Job(name, method, first.settings, first.seed, runs_to_train_on(side), start=start)
        for name, side in zip((method.method, f"{method.method}-refit"), sides, strict=False)
    ]
    samples = sum(map(len, jobs[-1].runs))
    notes = [*labelled.notes, f"training on {samples:,} samples, one every {labelled.period_s:g} s"]
    warnings, seen = fitness.warnings_on(labelled, refit), ""
    if original := copies.original_of(logs[-1], logs[:-1]):
        seen = f"is a copy of {original.name}, or shares samples with it"
    elif start and len(logs) > 1 and copies.has_learnt(first, logs[-1], labelled.logs[-1].runs):
        seen = "has been learnt by the model to fine-tune"
    if seen:
        warnings.append(
            f"{logs[-1].name} {seen}. So it is not held out, and its errors are training errors. "
            "Give another log last"
        )
    return Plan(jobs, labelled, options.max_gap_s, notes, warnings, len(logs) > 1 and not seen)
