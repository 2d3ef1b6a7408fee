"""Running `fusion` in NumPy, on a chunk of each log at a time. stream.c is the same in C."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from common.circuits.tabulated import Cell
from common.estimators.estimate import Start
from common.measurements import SECONDS_PER_HOUR, Array
from common.service.fusion.blocks import Reader, Stretch
from common.service.fusion.filter_bank import IGNORED_V2, Before, FilterBank, Steps
from common.service.fusion.priors import BankNoise
from common.service.fusion.sensors import Limits
from common.service.fusion.signals import Signals
from common.service.fusion.trust import Trust
from common.service.fusion.voltage import VoltageModel
from common.stream import ChunkedStream, Constants
from common.support.status import Status

# A chunk of a log: its intervals, its voltages of shape (samples, cells), its currents and its
# temperatures.
Piece = tuple[Array, Array, Array, Array]
# What `Tracker.follow` gives for each sample.
OUTPUTS = ("soc", "sigma", "capacity_ah", "remaining_ah", "status")
SHORTEST_SLEEP_S = 10.0


class Tracker:
    """Follows either several logs of one cell each, longest first, or the cells of one pack."""

    parts: tuple[Any, type[Reader], type[FilterBank]] = Trust, Reader, FilterBank

    def __init__(self, K: Constants, starts: Sequence[Start], logs: int) -> None:
        self._cell, self._noise = Cell.from_arrays(vars(K)), BankNoise.from_arrays(vars(K))
        signals = Signals(self._cell, K.capacity_ah, K.averages_s[:-1])
        self._model = VoltageModel.from_arrays(signals, vars(K), K.least_sigma_v)
        (trust, reader, self._bank), limits = self.parts, Limits.from_arrays(vars(K))
        self._trust = trust.from_arrays(vars(K))
        self.readers = [
            reader(self._model, self._trust, limits, K.update_every) for _ in range(logs)
        ]
        self._starts, self._cells = starts, len(starts) // logs
        self._filter: FilterBank | None = None
        self._latest = np.zeros((1, len(starts), 6))

    def follow(self, pieces: Sequence[Piece]) -> list[Array]:
        """For the next chunk of each log that has not ended: shape (cells, OUTPUTS, samples)."""
        stretches = [r.read(*piece) for r, piece in zip(self.readers, pieces, strict=False)]
        beliefs, cells = self._latest[:, : len(stretches) * self._cells], self._cells
        if steps := [stretch.steps for stretch in stretches if stretch.steps]:
            batch = _side_by_side([stretch.steps for stretch in stretches], steps[0])
            self._filter = self._filter or self._begin(batch, stretches)
            self._filter.keep(beliefs.shape[1])
            beliefs = np.concatenate([beliefs, self._filter.run(batch)])
            self._latest = beliefs[-1:]
        return [
            self._by_sample(stretch, beliefs[stretch.updates, k * cells : (k + 1) * cells])
            for k, stretch in enumerate(stretches)
        ]

    def _begin(self, batch: Steps, stretches: Sequence[Stretch]) -> FilterBank:
        cell, first = self._cell, Steps(*(values[0] for values in batch))
        temperature_c = np.array([stretch.temperature_c[0] for stretch in stretches])
        fades = cell.at(cell.fades, temperature_c)
        given_ah = np.array([start.capacity_ah or np.nan for start in self._starts])
        given = cell.at(cell.capacities_ah, temperature_c) / given_ah - 1 - first.thermal_fade
        fades, socs = np.where(np.isnan(given), fades, given), [s.soc for s in self._starts]
        rate_c = np.array([s.current_a[0] for s in stretches]) / self._model.signals.capacity_ah
        before = Before(fades, *self._model.switch_on.expected(rate_c), socs)
        return self._bank(self._noise, self._trust, cell, first, before)

    def _by_sample(self, stretch: Stretch, beliefs: Array) -> Array:
        cell, (soc, offset_c, gain, fade, sigma, bits) = self._cell, beliefs.T
        since_s, counted = stretch.since.T
        soc = soc + counted * (1 - gain) - offset_c * since_s / SECONDS_PER_HOUR
        soc = np.minimum(np.maximum(soc, cell.soc_range[0]), cell.soc_range[1])
        label_ah = cell.at(cell.capacities_ah, stretch.temperature_c)
        capacity_ah = label_ah / (1 + fade + cell.at(cell.thermal_fades, stretch.temperature_c))
        remaining_ah = np.maximum(capacity_ah - (1 - soc) * label_ah, 0)
        status = stretch.status.T + bits
        return np.array([soc, sigma, capacity_ah, remaining_ah, status]).swapaxes(0, 1)


def _side_by_side(each: Sequence[Steps | None], like: Steps) -> Steps:
    """The logs' steps along their second axis. A log with fewer is filled up with steps in which
    no time passes and the voltage is ignored, and so stays as it is."""
    if len(each) == 1:
        return like
    count = max(len(steps.interval_s) for steps in each if steps)
    filled = []
    for steps in each:
        lacking = count - (len(steps.interval_s) if steps else 0)
        idle = Steps(*(np.repeat(values[-1:], lacking, axis=0) for values in steps or like))
        for nothing in (
            idle.interval_s,
            idle.counted,
            idle.moved,
            idle.checks,
            idle.begins,
            idle.doubt,
        ):
            nothing[:] = 0
        idle.distrust_v2[:] = IGNORED_V2
        filled.append(Steps(*map(np.concatenate, zip(steps, idle, strict=True))) if steps else idle)
    return Steps(*(np.concatenate(values, axis=1) for values in zip(*filled, strict=True)))


class FusionStream(ChunkedStream):
    """`sigma`, `capacity_ah`, `remaining_ah` and `status` are those of the latest estimate."""

    needs_temperature = needs_voltage = False
    tracker = Tracker

    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._tracker = self.tracker(K, [Start(initial_soc)], logs=1)
        self.sigma, self.capacity_ah, self.remaining_ah = 1.0, K.capacity_ah, np.nan

    def step(
        self, time_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        """Without a voltage it goes on counting, as it does at 0 V."""
        is_lacking = not (self.needs_voltage or np.isfinite(voltage_v))
        return super().step(time_s, 0.0 if is_lacking else voltage_v, current_a, temperature_c)

    def wake(self, asleep_s: float) -> None:
        """As the C's `soc_wake`. Nothing is counted up to the next sample, whatever its time."""
        if asleep_s >= SHORTEST_SLEEP_S:
            self._tracker.readers[0].wake(min(asleep_s, 1e8))
            self._previous_time_s = None

    def run(
        self, interval_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array
    ) -> Array:
        ((values,),) = self._tracker.follow(
            [(interval_s, voltage_v[:, None], current_a, temperature_c)]
        )
        self.sigma, self.capacity_ah, self.remaining_ah, status = values[1:, -1].tolist()
        self.status = Status(int(status))
        return np.asarray(values[0])
