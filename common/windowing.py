"""Windows over runs, as views or indices: memory never grows with window length times rows."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from common.measurements import Array
from common.support.errors import InputError

__all__ = ["causal_windows", "spans", "split_at_random", "window_starts"]


def causal_windows(features: Array, length: int, lead: int = 0) -> Array:
    """View (samples, features) as (samples, length, features).

    Window k ends at sample k - lead. The first sample stands in for those before the run began.
    """
    padded = np.pad(features, ((length - 1 + lead, 0), (0, 0)), mode="edge")
    return sliding_window_view(padded, length, axis=0)[: len(features)].transpose(0, 2, 1)


def window_starts(run_lengths: Sequence[int], span: int, hop: int = 1) -> Array:
    """Where windows of `span` samples start in runs laid end to end. None spans two runs."""
    ends = np.cumsum(run_lengths)
    return np.concatenate(
        [np.arange(end - n, end - span + 1, hop) for end, n in zip(ends, run_lengths, strict=True)]
    )


def fresh_cuts(run_lengths: Sequence[int], length: int, rng: np.random.Generator) -> Array:
    """Each run cut into sequences at a random offset. The pieces at its ends slide in to fit."""
    starts = [np.empty(0, int)]
    for first, samples in zip(np.cumsum(run_lengths) - run_lengths, run_lengths, strict=True):
        if samples >= length:
            cuts = np.arange(-rng.integers(length), samples, length)
            starts.append(first + np.clip(cuts, 0, samples - length))
    return np.concatenate(starts)


def require_even_lanes(length: int, lanes: int) -> None:
    """Staggered states each begin a whole number of samples after the one before."""
    if lanes and length % lanes:
        raise InputError(f"A sequence of {length} cannot be shared evenly among {lanes} lanes.")


def split_at_random(starts: Array, shares: Sequence[float], seed: int) -> list[Array]:
    """Deal `starts` into sorted parts with the given shares, which add up to 1."""
    shuffled = np.random.default_rng(seed).permutation(starts)
    cuts = np.rint(np.cumsum(shares)[:-1] * len(starts)).astype(int)
    return [np.sort(part) for part in np.split(shuffled, cuts)]


def spans(starts: Array, length: int) -> Array:
    """The sample indices of each window, of shape (windows, length)."""
    return starts[:, None] + np.arange(length)
