"""Why some logs may give a poor model, or a flattering error, and what to do about it."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from common.measurements import Array, Run
from common.service.logs.robust import spells
from common.service.own_cell.labelled import Labelled, LabelledLog

# Roughly, the SOC at a rested voltage: for nickel and cobalt cells, and for LiFePO4.
_USUAL_CURVE = (3.0, 3.45, 3.6, 3.7, 3.9, 4.2), (0, 0.07, 0.25, 0.45, 0.68, 1)
_LFP_CURVE, _LFP_BELOW_V = ((2.8, 3.15, 3.25, 3.35, 3.45), (0, 0.1, 0.3, 0.8, 1)), 3.75
# The share of the expected charge that a sound cell gives at least, in the cold and in the warm.
_LEAST_SHARES = (0, 20), (0.35, 0.6)
_MOST_CAPACITIES = 1.15
_MOST_DRIFT, _MOST_AT_ONE_VOLTAGE = 0.05, 0.06
_REST_C, _RESTED_S, _SAME_C = 0.01, 600, 5
# Above this a rested voltage tells the SOC, whatever the chemistry.
_TELLING_V = 3.65
_OTHER_CONDITION_SHARE, _OTHER_C, _OTHER_SOC, _OTHER_CURRENT = 0.1, 8, 0.1, 1.5
_CHARGE_SOC = 0.2


def _smooth(values: Array, run: Run) -> Array:
    rows = int(np.clip(60 / run.measurements.period_s(), 3, max(len(run) // 10, 3)))
    return np.asarray(pd.Series(values).rolling(rows, center=True, min_periods=1).median())


def _soc_swing_by_voltage(run: Run) -> float:
    log = run.measurements
    step_a, step_v = np.diff(log.current_a), np.diff(log.voltage_v)
    large = np.abs(step_a) > 0.2 * np.abs(log.current_a).max()
    ohms = max(np.median(step_v[large] / step_a[large]), 0) if large.any() else 0
    rested_v = _smooth(log.voltage_v - ohms * log.current_a, run)
    is_lfp = np.quantile(log.voltage_v, 0.99) < _LFP_BELOW_V and 3 < np.median(rested_v) < 3.4
    return float(np.ptp(np.interp(rested_v, *(_LFP_CURVE if is_lfp else _USUAL_CURVE))))


def _capacity(runs: Sequence[Run], knows_the_cell: bool) -> Iterator[str]:
    run = max(runs, key=lambda run: np.ptp(run.measurements.charge_ah()))
    moved_ah, capacity_ah = np.ptp(run.measurements.charge_ah()), run.capacity_ah
    swing = _soc_swing_by_voltage(run) if knows_the_cell else 0
    # A cold discharge may be followed by a long, warm charge.
    least = np.interp(np.quantile(run.measurements.temperature_c, 0.05), *_LEAST_SHARES)
    if swing > 0.3 and moved_ah < least * swing * capacity_ah:
        yield (
            f"{run.name} moves only {moved_ah:.3g} Ah while its voltage crosses about {swing:.0%} "
            f"of a cell's range. That fits about {moved_ah / swing:.2g} Ah and not "
            f"{capacity_ah:g}, so the SOC is probably far off. Check --capacity-ah and "
            "--current-unit"
        )
    elif moved_ah > _MOST_CAPACITIES * capacity_ah:
        yield (
            f"{run.name} moves {moved_ah:.3g} Ah, more than a capacity of {capacity_ah:g} Ah can. "
            "Check --capacity-ah, and the current sensor's zero"
        )


def _label_against_the_count(runs: Sequence[Run]) -> Iterator[str]:
    def drift(run: Run, capacity_ah: float) -> float:
        return float(np.ptp(_smooth(run.soc - run.measurements.charge_ah() / capacity_ah, run)))

    run = max(runs, key=lambda run: drift(run, run.capacity_ah))
    if (points := 100 * drift(run, run.capacity_ah)) > 100 * _MOST_DRIFT:
        charge_ah = run.measurements.charge_ah()
        slope = np.cov(charge_ah, run.soc)[0, 1] / max(np.var(charge_ah, ddof=1), 1e-30)
        fits = slope > 0 and all(drift(each, 1 / slope) < _MOST_DRIFT for each in runs)
        advice = "Remove the column, and record from a full charge, which is then counted from"
        if fits:
            advice += f". Or, if the capacity is {1 / slope:.3g} Ah, give that as --capacity-ah"
        yield (
            f"the SOC column of {run.name} drifts by {points:.0f} points against the counted "
            f"charge. A model learns that drift, and its error on that label hides it. {advice}"
        )


def _label_against_rests(runs: Sequence[Run]) -> Iterator[str]:
    rests = [
        (log.voltage_v[end - 1], log.temperature_c[end - 1], run.soc[end - 1])
        for run, log in ((run, run.measurements) for run in runs)
        for first, end in spells(np.abs(log.current_a) < _REST_C * run.capacity_ah)
        if log.time_s[end - 1] - log.time_s[first] >= _RESTED_S
        and log.voltage_v[end - 1] > _TELLING_V
    ]
    voltage_v, temperature_c, soc = np.reshape(rests[:2000], (-1, 3)).T
    alike = np.abs(temperature_c[:, None] - temperature_c) < _SAME_C
    lower_by = (soc - soc[:, None]) * (alike & (voltage_v[:, None] >= voltage_v - 0.005))
    if lower_by.max(initial=0) > _MOST_AT_ONE_VOLTAGE:
        one, other = np.unravel_index(lower_by.argmax(), lower_by.shape)
        yield (
            f"the label drifts against the rested voltage: it is {soc[one]:.0%} after a rest at "
            f"{voltage_v[one]:.2f} V, and {soc[other]:.0%} after one at {voltage_v[other]:.2f} V. "
            "Check --initial-soc or the SOC column, or record each log from a full charge"
        )


def _steady_loads(runs: Sequence[Run]) -> Iterator[str]:
    soc = np.concatenate([run.soc[1:] for run in runs])
    step_a = np.abs(np.concatenate([np.diff(run.measurements.current_a) for run in runs]))
    size_a = np.abs(np.concatenate([run.measurements.current_a for run in runs]))
    usual_a = np.median(size_a[size_a > 0.05 * size_a.max()]) if size_a.any() else np.inf
    # Steady tests change their current only at the two ends.
    steps = np.histogram(soc[step_a > 0.25 * usual_a], 10, (soc.min(), soc.max() + 1e-9))[0]
    if np.sum(steps[1:-1] >= 2) < 3:
        yield (
            "the training logs have only steady loads, so the cell's resistance cannot be told "
            "from its SOC, and the model will be poor under a changing load. Record a drive cycle "
            "or a pulse test from full to empty"
        )


def has_a_charge(runs: Sequence[Run]) -> bool:
    return any((run.soc - np.minimum.accumulate(run.soc)).max() > _CHARGE_SOC for run in runs)


def _other_conditions(training: Sequence[Run], held_out: LabelledLog, refit: bool) -> Iterator[str]:
    def columns(runs: Sequence[Run]) -> Array:
        return np.hstack(
            [[r.measurements.temperature_c, r.measurements.current_a, r.soc] for r in runs]
        )

    seen, tested = columns(training), columns(held_out.runs)
    margins = _OTHER_C, (_OTHER_CURRENT - 1) * np.abs(seen[1]).max(), _OTHER_SOC
    forms = (
        "temperatures of {:.0f} to {:.0f} °C",
        "currents of {:.3g} to {:.3g} A",
        "SOCs of {:.0%} to {:.0%}",
    )
    lacking = [
        form.format(own.min(), own.max())
        for known, own, margin, form in zip(seen, tested, margins, forms, strict=True)
        if np.mean((own < known.min() - margin) | (own > known.max() + margin))
        > _OTHER_CONDITION_SHARE
    ]
    lacking += ["a charge"] * (has_a_charge(held_out.runs) and not has_a_charge(training))
    if lacking:
        advice = (
            "has learnt them, but no log has tested that. Record another such log"
            if refit
            else "has not learnt them: leave out --no-refit, or record another such log"
        )
        yield (
            f"the held-out {held_out.log.name} has {' and '.join(lacking)}, which the other logs "
            f"lack. The saved model {advice}"
        )


def warnings_on_all(labelled: Labelled) -> Iterator[str]:
    """Those that hold whichever log is held out."""
    every = [run for log in labelled.logs for run in log.runs]
    yield from labelled.warnings
    yield from _capacity(every, labelled.knows_the_cell)
    if with_column := [run for log in labelled.logs if log.has_own_soc for run in log.runs]:
        yield from _label_against_the_count(with_column)
    if labelled.knows_the_cell:
        yield from _label_against_rests(every)


def warnings_on(labelled: Labelled, refit: bool) -> list[str]:
    """The last of several logs is the held-out one."""
    logs = labelled.logs
    training = [run for log in logs[:-1] or logs for run in log.runs]
    found = [*warnings_on_all(labelled), *_steady_loads(training + logs[-1].runs * refit)]
    return found + list(_other_conditions(training, logs[-1], refit) if len(logs) > 1 else ())
