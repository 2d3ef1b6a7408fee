"""Cutting samples into the blocks that the filters are updated on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from common.circuits.tabulated import lagged
from common.measurements import SECONDS_PER_HOUR, Array
from common.service.fusion.filter_bank import BLIND_DOUBT_C, IGNORED_V2, Steps
from common.service.fusion.sensors import Limits, Watch
from common.service.fusion.signals import TEMPERATURE, block_lengths
from common.service.fusion.voltage import VoltageModel
from common.support.status import Status

# How fast the SOC's sigma grows, in C, while a sensor other than the current's is at fault.
OTHER_DOUBT_C = 0.02
# The variance of a voltage under a load that is not known.
BLIND_V2 = 0.0625
_OF_THE_VOLTAGE = (Status.VOLTAGE_IMPOSSIBLE | Status.VOLTAGE_STUCK).value
# A table of samples begins with the seconds and the counted SOC, which are summed between updates.
# After all that the cells share come each cell's voltage, status, leap, check and new beginning.
_SUMMED, _BY_CELL = 2, 6


@dataclass(frozen=True, eq=False)
class Stretch:
    # None if no update falls in it.
    steps: Steps | None
    # For each sample: how many of these updates it has seen, and since the latest, the seconds and
    # the counted SOC.
    updates: Array
    since: Array
    temperature_c: Array
    current_a: Array
    # Shape (samples, cells).
    status: Array


class Reader:
    """Turns one log's samples into steps: one at the first sample, one after each block, and one
    at each sample that checks the SOC. The cells of a pack share all but their voltage."""

    def __init__(self, model: VoltageModel, trust: Any, limits: Limits, every: int) -> None:
        self._model, self._trust, self._every, self._seen = model, trust, every, 0
        self._watch = Watch(model.signals.cell, model.signals.capacity_ah, limits)
        self._lags: Array | float = 0.0
        self._age_s = self._asleep_s = 0.0
        # The samples since the last update.
        self._open: list[Array] = []

    def wake(self, asleep_s: float) -> None:
        """The cell has rested for so long. The next sample checks the SOC."""
        self._watch.forget_the_last_sample()
        self._asleep_s += asleep_s * (self._seen > 0)

    def read(
        self, interval_s: Array, voltage_v: Array, current_a: Array, logged_c: Array
    ) -> Stretch:
        """`voltage_v` has the shape (samples, cells)."""
        count, rows = len(interval_s), np.arange(self._seen, self._seen + len(interval_s))
        seen = self._watch.follow(rows, interval_s, voltage_v, current_a, logged_c)
        interval_s, current_a = seen.interval_s, seen.current_a
        counted = self._model.signals.cell.counted(interval_s, current_a, seen.temperature_c)
        asleep_s = np.zeros(count)
        if self._asleep_s:
            seen.checks[0], asleep_s[0], self._asleep_s = True, self._asleep_s, 0.0
        shared = np.array(
            [interval_s, counted, current_a, seen.temperature_c, seen.step_c, asleep_s]
        )
        new = np.concatenate([shared.T, voltage_v, *seen[:4]], axis=1)
        table, self._seen = np.concatenate([*self._open, new]), self._seen + count
        due = (rows % block_lengths(rows, self._every) == 0) | (seen.checks | seen.begins).any(
            axis=1
        )
        ends, updates = np.flatnonzero(due) + len(table) - count, due.cumsum()
        totals = table[:, :_SUMMED].cumsum(axis=0)
        since, steps = totals[-count:], None
        if len(ends):
            since = since - np.concatenate([[[0, 0]], totals[ends]])[updates]
            steps, table = self._steps(table[: ends[-1] + 1], ends), table[ends[-1] + 1 :]
        self._open = [table]
        return Stretch(steps, updates, since, seen.temperature_c, current_a, seen.status)

    def _judge(
        self, blocks: Array, passed_s: Array, step_c: Array, ends: Array
    ) -> tuple[Array, Array]:
        """As `Trust.judge`. Earlier models also need the samples."""
        unseen, lasting_v = self._trust.judge(self._model.signals, blocks)
        return unseen, lasting_v

    def _steps(self, table: Array, ends: Array) -> Steps:
        """From whole blocks, whose last rows are `ends`."""
        interval_s, counted, current_a, temperature_c, step_c, asleep_s = table[:, :_BY_CELL].T
        voltage_v, status, leapt, checks, begins = np.hsplit(table[:, _BY_CELL:], 5)
        # The first sample after a sleep has no interval of its own, and the cell was at rest.
        signals, passed_s = self._model.signals, interval_s + asleep_s
        lags = lagged(*signals.lag_inputs(passed_s, current_a * (asleep_s == 0)), self._lags)
        age_s = self._age_s + passed_s.cumsum()
        self._lags, self._age_s = lags[-1], age_s[-1]

        is_blind = status.astype(int) & Status.CURRENT_STUCK.value > 0
        doubt_c = np.where(is_blind, BLIND_DOUBT_C, OTHER_DOUBT_C * (status > 0))
        untrue = (status.astype(int) & _OF_THE_VOLTAGE > 0) | (leapt > begins)
        firsts = np.append(0, ends[:-1] + 1)
        alone = (checks + begins)[ends].any(axis=1, keepdims=True)
        samples = np.where(alone, 1, (ends - firsts + 1)[:, None])

        def sums(values: Array) -> Array:
            return np.add.reduceat(values.reshape(len(values), -1), firsts)

        def means(values: Array) -> Array:
            """A check rests on its own sample, as those before it are the ones in doubt."""
            return np.where(alone, values[ends], sums(values) / samples)

        blocks = means(signals.columns(age_s, voltage_v[:, 0], current_a, temperature_c, lags))
        unseen, lasting_v = self._judge(blocks, passed_s, step_c, ends)
        return Steps(
            sums(interval_s),
            sums(counted),
            sums(np.abs(counted)),
            np.maximum(samples / self._every, 1),
            signals.cell.at(signals.cell.thermal_fades, blocks[:, TEMPERATURE, None]),
            self._model.curves(blocks, unseen)[:, None],
            lasting_v[:, None],
            means(voltage_v),
            means(IGNORED_V2 * untrue + BLIND_V2 * is_blind),
            checks[ends] > 0,
            begins[ends] > 0,
            sums(doubt_c * interval_s[:, None] / SECONDS_PER_HOUR),
            sums(asleep_s),
        )
