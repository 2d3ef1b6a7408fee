"""Training on whole runs, with the state handed from cut to cut. It needs a `weighted-` loss."""

from collections.abc import Sequence

import numpy as np

from common.measurements import Array
from common.networks.fitting import CarriedStates, Examples
from common.windowing import spans


def whole_runs(
    x: Array, soc: Array, run_lengths: Sequence[int], length: int, state_size: int, rows: int
) -> Examples:
    """Each run in consecutive cuts, with its state handed on. Draw them unshuffled.

    Each of a batch's `rows` goes on where it was in the batch before. The rows are spread over all
    runs: if they began together, the output's bias could learn the SOC from the update's number.
    A row that begins in mid-run takes the state that its cut had in the pass before.
    """
    ends = np.cumsum(run_lengths)
    starts = np.concatenate(
        [np.arange(end - n, end, length) for end, n in zip(ends, run_lengths, strict=True)]
    )
    run_of = np.searchsorted(ends, starts, side="right")
    is_last = np.append(np.diff(run_of) > 0, True)
    carried = CarriedStates(np.zeros((len(starts), state_size), np.float32), is_last)

    def draw(rng: np.random.Generator) -> Array:
        order = np.argsort(rng.permutation(len(ends))[run_of], kind="stable")
        places = np.arange(rows * -(-len(order) // rows)).reshape(rows, -1).T.ravel()
        return order[(places + rng.integers(len(order))) % len(order)]

    def gather(cuts: Array) -> tuple[list[Array], Array]:
        wanted, last = spans(starts[cuts], length), ends[run_of[cuts], None] - 1
        at, is_real = np.minimum(wanted, last), wanted <= last
        return [x[at], carried.before[cuts]], _weighted(soc[at], is_real / is_real.mean())

    return Examples(draw, gather, carried)


def _weighted(soc: Array, weights: Array) -> Array:
    return np.stack(np.broadcast_arrays(soc, weights), axis=-1).astype(np.float32)
