"""Summing up the conditions of the training runs, and naming those that they lack."""

from collections.abc import Sequence

import numpy as np

from common.circuits.tabulated import BEND_C, OCV, R0, shares
from common.measurements import Array, Run
from common.service.fusion.signals import AGE, AVERAGES, BENT_CURRENT, LONGER, Signals
from common.service.fusion.trust import Trust, slowest_means
from common.service.fusion.voltage import network_knots

_PLACES = 192
# Full trust takes so many seconds for each unit of SOC. Further time reaches only a little further.
_ENOUGH_S, _MOST_WEIGHT = 300.0, 7.0
_LOAD_C, _VARYING = 0.1, 1.1


def fit_trust(
    runs: Sequence[Run], signals: Signals, every: int, trust: Trust, one_current: bool
) -> Trust:
    """`trust` with the places of these runs. `one_current` says that each SOC has only one."""
    from scipy.cluster.vq import kmeans2, vq

    knots, sampled, spent_s = network_knots(signals.cell.socs), [], []
    for run in runs:
        rows = np.arange(0, len(run), LONGER * every)
        sampled.append(signals.switched_on(run.measurements, 0 * rows, rows, every)[0])
        spent_s.append(shares(run.soc[rows], knots) * LONGER * every * run.measurements.period_s())
    blocks = np.concatenate(sampled)
    blocks[:, AGE] = np.inf  # A run follows a rest.
    if not one_current:
        # Drives vouch for a brief stop or peak that they lack, and steady loads do not.
        mean_c = blocks[:, AVERAGES + slowest_means(signals)[0]]
        spread = np.std(blocks[:, BENT_CURRENT] - np.arcsinh(mean_c / BEND_C))
        trust = trust._replace(units=np.maximum(trust.units, (0, 2 * spread, 0)))
    points = trust.locate(signals, blocks)[0]
    # Each condition once, so that a brief one gets a place as well as a long rest does.
    distinct = np.unique(np.rint(2 * points) / 2, axis=0)
    places, _ = kmeans2(distinct, min(_PLACES, len(distinct)), iter=5, minit="++", seed=0)
    seconds = np.zeros((len(places), len(knots)))
    np.add.at(seconds, vq(points, places)[0], np.concatenate(spent_s))
    weights = np.minimum(seconds / (_ENOUGH_S * np.gradient(knots)), _MOST_WEIGHT)
    return trust._replace(places=places, weights=weights, drop_v=_drop_v(signals))


def _drop_v(signals: Signals) -> Array:
    cell, current_a = signals.cell, np.full(len(signals.cell.temperatures_c), signals.capacity_ah)
    multipliers = cell.multipliers(current_a, np.outer(current_a, [1, 1, 0]))
    multipliers[:, [OCV, R0]] = 0
    return np.asarray(np.median(cell.curves(cell.temperatures_c, multipliers), axis=1))


def loads_lacking(trust: Trust, signals: Signals) -> list[str]:
    """The kinds of load that the runs had over less than half of the SOC range."""
    mean_c, _, size_c = (trust.trickle_c * np.sinh(trust.places[:, 2:] * trust.units[2])).T
    kinds = {
        "a long discharge": mean_c < -_LOAD_C,
        "a long charge": mean_c > _LOAD_C,
        "a drive": size_c > np.maximum(_VARYING * np.abs(mean_c), _LOAD_C),
        "a long rest": size_c < trust.trickle_c,
    }
    widths = np.gradient(network_knots(signals.cell.socs))
    seen = {name: trust.weights[own].sum(axis=0) >= 1 for name, own in kinds.items()}
    return [name for name, knots in seen.items() if widths @ knots < widths.sum() / 2]
