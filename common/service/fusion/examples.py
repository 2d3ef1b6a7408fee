"""What `fusion`'s network learns from: runs as devices switched on at random would see them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from common.circuits.tabulated import shares
from common.circuits.tabulated_fit import parts_of
from common.measurements import Array, Run
from common.service.fusion.signals import (
    DIRECTION,
    FAST,
    MEAN_VOLTAGE,
    OLDEST_S,
    TEMPERATURE,
    Signals,
)
from common.service.fusion.voltage import UNIT_V, network_knots


class Examples(NamedTuple):
    features: Array
    # The voltage that the circuit misses, the member that is held out, and each knot's share.
    targets: Array
    # At switch-on: the current, and that of each RC pair, in C.
    first_c: Array
    pairs_c: Array


def draw_examples(
    runs: Sequence[Run], fades: Array, signals: Signals, every: int, settings: Any, seed: int
) -> Examples:
    rng, cell = np.random.default_rng(seed), signals.cell
    per_sample, drawn = settings.examples / sum(map(len, runs)), []
    for run, fade, part in zip(runs, fades, parts_of(runs, settings.members), strict=True):
        log, count = run.measurements, int(per_sample * len(run)) + 1
        rate_c = log.current_a / signals.capacity_ah
        # Time under load counts for more than a rest, in which little changes.
        chance = np.minimum(np.abs(rate_c), 0.1) + 0.02
        lasts = rng.choice(len(log), count, p=chance / chance.sum())
        # Even in log time, so that the first seconds are learnt too.
        blocks_seen = (4 * OLDEST_S / settings.update_s) ** rng.random(count)
        firsts = np.maximum(lasts - every * (blocks_seen.astype(int) - 1), 0)
        blocks, pairs_c = signals.switched_on(log, firsts, lasts, every)
        # The filter estimates these currents, so the network need not explain them.
        blocks[:, FAST:DIRECTION] += pairs_c * signals.left_over(blocks)

        temperature_c, soc = blocks[:, TEMPERATURE], run.soc[lasts]
        place = soc - (fade + cell.at(cell.thermal_fades, temperature_c)) * (1 - soc)
        curves_v = cell.curves(temperature_c, signals.multipliers(blocks))
        missed = (blocks[:, MEAN_VOLTAGE] - np.vecdot(curves_v, shares(place, cell.socs))) / UNIT_V
        targets = np.column_stack([missed, part[lasts], shares(place, network_knots(cell.socs))])

        # A little noise, so that the network cannot tell the runs apart by their exact conditions.
        blocks += rng.normal(0, settings.offset_noise_c, (count, 1)) * signals.per_offset(blocks)
        blocks[:, TEMPERATURE] += rng.normal(0, settings.temperature_noise_c, count)
        drawn.append((signals.features(blocks), targets, rate_c[firsts], pairs_c))
    return Examples(*map(np.concatenate, zip(*drawn, strict=True)))
