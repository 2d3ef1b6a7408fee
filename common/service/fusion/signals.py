"""What `fusion` keeps of a log's past, as means over blocks of samples."""

from dataclasses import dataclass

import numpy as np

from common.circuits.tabulated import BEND_C, Cell, lag_inputs, lagged
from common.measurements import Array, Measurements

# The columns of a block. AGE is the time since switch-on, and DIRECTION the hysteresis. From
# AVERAGES on come the moving averages of the current, and then that of its size.
AGE, MEAN_VOLTAGE, TEMPERATURE, CURRENT, BENT_CURRENT, FAST, SLOW, DIRECTION, AVERAGES = range(9)
SIZE_TIME_S = 300.0
# An average that has only begun to fill is scaled up, but by no more than one over this.
LEAST_FILLED = 0.02
OLDEST_S = 4000.0
# After so many blocks the start has settled, and each is so many times as long.
SHORT_BLOCKS, LONGER = 30, 3


def block_lengths(rows: Array, every: int) -> Array:
    """The length of the blocks around these samples. One ends at each multiple of its length."""
    return np.where(rows <= SHORT_BLOCKS * every, every, LONGER * every)


@dataclass(frozen=True, eq=False)
class Signals:
    """Currents are in C."""

    cell: Cell
    capacity_ah: float
    averages_s: Array

    @property
    def feature_count(self) -> int:
        return len(self.averages_s) + 6

    def lag_inputs(self, interval_s: Array, current_a: Array) -> tuple[Array, Array]:
        """`lag_inputs` for the columns from FAST on."""
        rate_c = current_a / self.capacity_ah
        circuit = lag_inputs(interval_s, rate_c, self.cell.time_constants_s, 1.0)
        log_decay = -interval_s[:, None] / np.append(self.averages_s, SIZE_TIME_S)
        targets = [rate_c] * len(self.averages_s) + [np.abs(rate_c)]
        return np.hstack([circuit[0], log_decay]), np.column_stack([circuit[1], *targets])

    def columns(
        self, age_s: Array, voltage_v: Array, current_a: Array, temperature_c: Array, lags: Array
    ) -> Array:
        rate_c = current_a / self.capacity_ah
        own = np.stack(
            [age_s, voltage_v, temperature_c, rate_c, np.arcsinh(rate_c / BEND_C)], axis=-1
        )
        return np.concatenate([own, lags], axis=-1)

    def features(self, blocks: Array) -> Array:
        """The network's inputs. They leave the voltage out, since that is what it predicts."""
        filled = -np.expm1(-blocks[:, [AGE]] / np.append(self.averages_s, SIZE_TIME_S))
        averages = blocks[:, AVERAGES:] / (filled + LEAST_FILLED)
        plain = blocks[:, [TEMPERATURE, CURRENT, BENT_CURRENT, DIRECTION]]
        return np.column_stack([plain, averages, np.log1p(np.minimum(blocks[:, AGE], OLDEST_S))])

    def left_over(self, blocks: Array) -> Array:
        """The share that each RC pair still has of its current at switch-on."""
        return np.asarray(np.exp(-blocks[:, [AGE]] / self.cell.time_constants_s))

    def per_offset(self, blocks: Array) -> Array:
        """How the blocks would change for each C that was added to the current."""
        change = np.zeros_like(blocks)
        change[:, CURRENT] = 1
        change[:, BENT_CURRENT] = 1 / (BEND_C * np.cosh(blocks[:, BENT_CURRENT]))
        change[:, FAST:DIRECTION] = 1 - self.left_over(blocks)
        change[:, AVERAGES:-1] = -np.expm1(-blocks[:, [AGE]] / self.averages_s)
        return change

    def multipliers(self, blocks: Array) -> Array:
        """What the cell's elements are multiplied by."""
        amperes = self.capacity_ah
        scales = np.array([amperes, 1, amperes, amperes, 1])
        return np.column_stack([np.ones(len(blocks)), blocks[:, CURRENT:AVERAGES] * scales])

    def switched_on(
        self, log: Measurements, firsts: Array, lasts: Array, every: int
    ) -> tuple[Array, Array]:
        """The blocks that end at the rows `lasts`, for devices switched on at `firsts`, and the
        currents that the RC pairs had then, which those devices do not know.

        The lags are linear, so those of a later start are the whole log's less what came before.
        """
        log_decay, target = self.lag_inputs(log.intervals_s(), log.current_a)
        whole, survived = lagged(log_decay, target), np.cumsum(log_decay, axis=0)
        # A short block takes each of its rows several times, so that all have one shape.
        back = np.arange(LONGER * every) % block_lengths(lasts - firsts, every)[:, None]
        rows = np.maximum(lasts[:, None] - back, firsts[:, None])
        lags = whole[rows] - np.exp(survived[rows] - survived[firsts, None]) * whole[firsts, None]
        age_s = log.time_s[rows] - log.time_s[firsts, None]
        signals = log.voltage_v[rows], log.current_a[rows], log.temperature_c[rows]
        return self.columns(age_s, *signals, lags).mean(axis=1), whole[firsts, :2]
