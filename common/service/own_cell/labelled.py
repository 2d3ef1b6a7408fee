"""A user's logs as labelled runs of one cell, at one sampling period."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from common.estimators.pack import Pack
from common.measurements import Run
from common.service.logs.log import Log
from common.service.own_cell import labelling, packs, timeline
from common.support.errors import InputError

_FASTEST_PERIOD_S = 1.0
_ASSUMED_TEMPERATURE_C = 25.0
# A stretch between two gaps is tested on if it lasts so long, or this share of the longest.
_LONG_ENOUGH_S, _LEAST_SHARE = 4000, 0.5


@dataclass(frozen=True, kw_only=True)
class LabelOptions:
    """Each field is the command-line option of the same name."""

    capacity_ah: float
    initial_soc: float | Sequence[float | None] | None = None
    max_gap_s: float | None = None
    series: int | None = None
    period_s: float | None = None


@dataclass(frozen=True, eq=False)
class LabelledLog:
    # With the label as its SOC.
    log: Log
    # One for each stretch between gaps.
    runs: list[Run]
    has_own_soc: bool

    @property
    def test_runs(self) -> list[Run]:
        spans_s = [np.ptp(run.measurements.time_s) for run in self.runs]
        least_s = min(_LONG_ENOUGH_S, _LEAST_SHARE * max(spans_s, default=0))
        long = [run for run, span_s in zip(self.runs, spans_s, strict=True) if span_s >= least_s]
        return [
            replace(
                run,
                measurements=run.measurements.from_zero(),
                name=run.name + f", part {number}" * (len(long) > 1),
            )
            for number, run in enumerate(long, start=1)
        ]


@dataclass(frozen=True, eq=False)
class Labelled:
    logs: list[LabelledLog]
    # What the runs' voltage was divided by, and whether the log's is known to be so many cells'.
    pack: Pack
    knows_the_cell: bool
    period_s: float
    notes: list[str]
    warnings: list[str]


def label_logs(logs: Sequence[Log], options: LabelOptions, needs_cell_voltage: bool) -> Labelled:
    capacity_ah, starts = options.capacity_ah, _one_for_each(logs, options.initial_soc)
    labelling.require_capacity(capacity_ah)
    notes, warnings, default_c = [], [], None
    if all(log.temperature_c is None for log in logs):
        default_c = _ASSUMED_TEMPERATURE_C
        notes.append("no log has a temperature, so the model will not use one")
    cells, is_guess = packs.pack_to_train_on(logs, options.series)
    pack = cells if needs_cell_voltage or not is_guess else Pack()
    if pack.series > 1:
        notes.append(
            f"the voltage is taken as that of {pack.series} cells in series"
            + ", which is a guess (--series gives the number)" * is_guess
        )
    usual_s = np.median([log.measurements(default_c).period_s() for log in logs[:-1] or logs])
    period_s = max(_FASTEST_PERIOD_S, float(f"{usual_s:.3g}"))
    period_s = period_s if options.period_s is None else options.period_s
    if not 0 < period_s < np.inf:
        raise InputError(f"--period-s must be above 0, not {period_s:g}.")

    names, found = [Path(log.name).name for log in logs], []
    for log, start, name in zip(logs, starts, names, strict=True):
        logged = log.measurements(default_c)
        whole, per_cell = (
            replace(logged, voltage_v=logged.voltage_v / p.voltage_ratio) for p in (pack, cells)
        )
        stretches = timeline.stretches(whole, capacity_ah, options.max_gap_s, log.unlogged_ah)
        stretches = labelling.split_at_tests(per_cell, stretches, capacity_ah)
        soc, origin, doubts = labelling.label(
            log, per_cell, stretches, capacity_ah, start, not is_guess
        )
        warnings += doubts
        notes.append(f"{log.name}: labelled by {origin}")
        if len(stretches) > 1:
            notes.append(f"{log.name}: split at {timeline.in_words(whole, stretches)}")
        if unknown := int(np.isnan(soc).sum()):
            notes.append(f"{log.name}: {unknown} rows have no known SOC, and are left out")
        runs, name = [], log.name if names.count(name) > 1 else name
        for stretch in stretches:
            rows = np.flatnonzero(np.isfinite(soc[stretch.rows])) + stretch.rows.start
            if len(rows) > 1:
                even = timeline.at_period(whole[rows], period_s, log.name)
                labels = np.interp(even.time_s, whole.time_s[rows], soc[rows])
                columns = even.time_s, even.voltage_v, even.current_a, even.temperature_c, labels
                source = f"{hashlib.sha256(np.stack(columns).tobytes()).hexdigest()} {capacity_ah}"
                run = Run(even, labels, capacity_ah, log.cell, source=source, data=log.data)
                runs.append(replace(run, name=name))
        if not runs:
            raise InputError(f"{log.name}: no two rows in a row have a known SOC. Leave it out.")
        found.append(LabelledLog(replace(log, soc=soc), runs, log.soc is not None))
    return Labelled(found, pack, not is_guess, period_s, notes, warnings)


def _one_for_each(
    logs: Sequence[Log], initial_soc: float | Sequence[float | None] | None
) -> list[float | None]:
    if not logs:
        raise InputError("Training needs at least one log.")
    starts: list[Any] = np.ravel(np.array(initial_soc, dtype=object)).tolist()
    if len(starts) not in (1, len(logs)):
        raise InputError(f"Give --initial-soc once, or once for each of the {len(logs)} logs.")
    for start in starts:
        labelling.require_fraction(start)
    return starts * (len(logs) // len(starts))
