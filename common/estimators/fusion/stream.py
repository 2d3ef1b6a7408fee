"""Running `fusion` in NumPy, on a chunk of each log at a time. stream.c is the same in C."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from common.circuits.tabulated import Cell, lagged
from common.estimators.estimate import Start
from common.estimators.fusion.filter_bank import BankNoise, Before, FilterBank, Steps
from common.estimators.fusion.signals import MEAN_VOLTAGE, TEMPERATURE, Signals, block_lengths
from common.estimators.fusion.voltage import VoltageModel
from common.measurements import SECONDS_PER_HOUR, Array
from common.stream import ChunkedStream, Constants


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


class Reader:
    """Turns one log's samples into steps: one at the first sample, and one after each block."""

    def __init__(self, model: VoltageModel, every: int) -> None:
        self._model, self._every, self._seen = model, every, 0
        self._lags: Array | float = 0.0
        self._open: Array | float = 0.0
        self._age_s = 0.0

    def read(
        self, interval_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array
    ) -> Stretch:
        signals, cell = self._model.signals, self._model.signals.cell
        lags = lagged(*signals.lag_inputs(interval_s, current_a), self._lags)
        counted = cell.counted(interval_s, current_a, temperature_c)
        age_s = self._age_s + np.cumsum(interval_s)
        own = [interval_s, counted, np.abs(counted), np.ones(len(lags))]
        table = np.column_stack(
            [*own, signals.columns(age_s, voltage_v, current_a, temperature_c, lags)]
        )
        totals = self._open + np.cumsum(table, axis=0)
        rows = self._seen + np.arange(len(lags))
        due = rows % block_lengths(rows, self._every) == 0
        closed, updates = np.vstack([0 * totals[:1], totals[due]]), np.cumsum(due)
        self._lags, self._open, self._age_s = lags[-1], totals[-1] - closed[-1], age_s[-1]
        self._seen += len(lags)
        steps = None
        if due.any():
            sums = np.diff(closed, axis=0)
            blocks = sums[:, 4:] / sums[:, 3:4]
            thermal_fade = cell.at(cell.thermal_fades, blocks[:, TEMPERATURE])
            curves = self._model.curves(blocks)
            lengths = np.maximum(sums[:, 3] / self._every, 1)
            (interval, net, moved), mean_v = sums[:, :3].T, blocks[:, MEAN_VOLTAGE]
            steps = Steps(interval, net, moved, lengths, mean_v, thermal_fade, curves)
        return Stretch(
            steps, updates, totals[:, :2] - closed[updates, :2], temperature_c, current_a
        )


class Tracker:
    """Follows a batch of logs, longest first."""

    def __init__(self, K: Constants, starts: Sequence[Start]) -> None:
        self._cell, self._noise = Cell.from_arrays(vars(K)), BankNoise.from_arrays(vars(K))
        signals = Signals(self._cell, K.capacity_ah, K.averages_s[:-1])
        self._model = VoltageModel.from_arrays(signals, vars(K), K.least_sigma_v)
        self._starts, self._readers = starts, [Reader(self._model, K.update_every) for _ in starts]
        self._filter: FilterBank | None = None
        self._latest = np.zeros((1, len(starts), 5))

    def follow(self, pieces: Sequence[Array]) -> list[Array]:
        """For the next chunk of each log that has not ended: (SOC, sigma, capacity) by sample."""
        stretches = [
            reader.read(*piece) for reader, piece in zip(self._readers, pieces, strict=False)
        ]
        beliefs = self._latest[:, : len(stretches)]
        if steps := [stretch.steps for stretch in stretches if stretch.steps]:
            batch = Steps(*map(_side_by_side, zip(*steps, strict=True)))
            self._filter = self._filter or self._begin(batch, stretches)
            self._filter.keep(len(steps))
            found = self._filter.run(batch)
            ended = ((0, 0), (0, len(stretches) - len(steps)), (0, 0))
            beliefs = np.concatenate([beliefs, np.pad(found, ended)])
            self._latest = beliefs[-1:]
        return [self._by_sample(s, beliefs[s.updates, k]) for k, s in enumerate(stretches)]

    def _begin(self, batch: Steps, stretches: Sequence[Stretch]) -> FilterBank:
        cell, first = self._cell, Steps(*(values[0] for values in batch))
        temperature_c = np.array([stretch.temperature_c[0] for stretch in stretches])
        fades = cell.at(cell.fades, temperature_c)
        given_ah = np.array([start.capacity_ah or np.nan for start in self._starts])
        given = cell.at(cell.capacities_ah, temperature_c) / given_ah - 1 - first.thermal_fade
        fades, socs = np.where(np.isnan(given), fades, given), [s.soc for s in self._starts]
        rate_c = np.array([s.current_a[0] for s in stretches]) / self._model.signals.capacity_ah
        before = Before(fades, *self._model.switch_on.expected(rate_c), socs)
        return FilterBank(self._noise, cell, first, before)

    def _by_sample(self, stretch: Stretch, beliefs: Array) -> Array:
        cell, (soc, offset_c, gain, fade, sigma) = self._cell, beliefs.T
        since_s, counted = stretch.since.T
        soc = soc + counted * (1 - gain) - offset_c * since_s / SECONDS_PER_HOUR
        fade = fade + cell.at(cell.thermal_fades, stretch.temperature_c)
        capacity_ah = cell.at(cell.capacities_ah, stretch.temperature_c) / (1 + fade)
        return np.stack([np.clip(soc, *cell.soc_range), sigma, capacity_ah])


def _side_by_side(each: Sequence[Array]) -> Array:
    """Along a new second axis. A shorter log repeats its last step, whose results go unread."""
    rows = np.arange(len(each[0]))
    return np.stack([values[np.minimum(rows, len(values) - 1)] for values in each], axis=1)


class FusionStream(ChunkedStream):
    """`sigma` and `capacity_ah` are those of the latest estimate."""

    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._tracker = Tracker(K, [Start(initial_soc)])
        self.sigma, self.capacity_ah = 1.0, K.capacity_ah

    def run(
        self, interval_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array
    ) -> Array:
        (values,) = self._tracker.follow(
            [np.array([interval_s, voltage_v, current_a, temperature_c])]
        )
        self.sigma, self.capacity_ah = values[1:, -1].tolist()
        return np.asarray(values[0])
