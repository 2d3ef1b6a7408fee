"""The cuts that carry a state from one to the next."""

import numpy as np

from common.networks import sequences

LENGTHS, CUT, ROWS = [23, 9, 31, 14], 5, 3
# Each sample's place in its run, from 1, as the input and as the label.
PLACES = np.concatenate([np.arange(1.0, n + 1) for n in LENGTHS])


def whole_runs():
    return sequences.whole_runs(PLACES[:, None], PLACES, LENGTHS, CUT, 1, ROWS)


def test_a_network_that_counts_its_steps_always_knows_its_place_in_the_run():
    examples, rng = whole_runs(), np.random.default_rng(0)
    for passes in range(12):
        for cuts in examples.draw(rng).reshape(-1, ROWS):
            (x, state), _ = examples.gather(cuts)
            if passes > 7:  # By now every stored state has come from its run's start.
                np.testing.assert_array_equal(state[:, 0], x[:, 0, 0] - 1)
            examples.carried.hand_on(cuts, state + CUT)


def test_each_row_goes_on_where_it_was_and_a_pass_learns_every_sample():
    examples = whole_runs()
    cuts = examples.draw(np.random.default_rng(1)).reshape(-1, ROWS)
    assert ((np.diff(cuts, axis=0) == 1) | examples.carried.is_last[cuts[:-1]]).all()
    _, targets = examples.gather(np.unique(cuts))
    np.testing.assert_array_equal(targets[..., 0][targets[..., 1] > 0], PLACES)
    np.testing.assert_allclose(targets[..., 1].mean(), 1, rtol=1e-6)
