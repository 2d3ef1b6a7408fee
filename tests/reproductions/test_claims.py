"""Each claim holds on made-up estimates that behave as its paper says, and fails on broken ones."""

from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from common.datasets import simulated
from common.experiment.claims import holds, limited
from common.filters.charge import ChargeNoise
from reproductions.javid2021 import cases as javid
from reproductions.javid2021 import claims as javid_claims
from reproductions.javid2021 import studies as javid_side
from reproductions.li2023 import cases as li
from reproductions.li2023 import claims as li_claims
from reproductions.ni2020 import cases as ni
from reproductions.ni2020 import claims as ni_claims
from reproductions.ni2020 import studies as ni_side
from reproductions.zeng2023 import cases as zeng
from reproductions.zeng2023 import claims as zeng_claims
from reproductions.zhang2022 import cases as zhang
from reproductions.zhang2022 import claims as zhang_claims
from reproductions.zhang2022 import studies as zhang_side

SEEDS = 5
# The error of a network that gives random numbers.
BROKEN = 0.3
WHOLE = simulated.run("DST", 25, 0.8)
RUN = replace(WHOLE, measurements=WHOLE.measurements[:500], soc=WHOLE.soc[:500])


def off_by(rng, error, seeds=SEEDS):
    """Half of the squared error is a bias, which no filter removes."""
    return RUN.soc + error / 2**0.5 * (1 + rng.normal(size=(seeds, len(RUN))))


def zhang2022(rng, broken):
    errors = {zhang.LSTM: 0.03, zhang.ATTENTION: BROKEN if broken else 0.01}
    outcomes, models = {}, {}
    for train, table in zhang.TABLE_OF.items():
        for case in (zhang.Case(t, train, "other", 25) for t in ("2", table)):
            outcome = outcomes[case] = zhang.Outcome(RUN, {}, ChargeNoise(1e-5, 1e-5, 1e-2))
            for network, error in errors.items():
                outcome.estimates[network] = off_by(rng, error)
                start = 50 if broken and network == zhang.ATTENTION else RUN.soc[0]
                outcome.estimates[f"{network}-Kalman"] = outcome.filtered(network, start)
        for network, seed in product(errors, range(SEEDS)):
            falling = np.exp(-np.arange(100) / (200 * errors[network])) + errors[network] / 1e3
            history = {"loss": falling * np.exp(rng.normal(0, 3 * errors[network], 100))}
            models["2", network, train, seed] = SimpleNamespace(history=history)
    by_width = {"128": 0.02, "256": 0.005 if broken else 0.02}
    widths = {name: rng.normal(error, 1e-4, SEEDS) for name, error in by_width.items()}
    curves = {
        network: np.array([models["2", network, train, s].history["loss"] for s in range(SEEDS)])
        for network in errors
    }
    # Their small networks could not count against the paper.
    side = [limited(claim, "") for claim in zhang_side.claims(widths, curves)]
    return zhang_claims.check(outcomes, models) + side


def side_scores(rng, errors):
    """For each job's name, its measures' values with some noise on each seed."""
    return {
        f"{name}, seed {seed}": {m: value * rng.normal(1, 0.02) for m, value in measures.items()}
        for (name, measures), seed in product(errors.items(), range(SEEDS))
    }


def ni2020(rng, broken):
    conditions = product(ni.PROFILES, ni.TEMPERATURES_C)
    runs = [replace(RUN, profile=p, temperature_c=t) for p, t in conditions]

    def lstm(run):
        if broken:
            return BROKEN * (1 + (run.profile == "DST")) + run.temperature_c / 1e3
        return 0.008 - run.temperature_c / 1e4

    others = dict(
        zip((ni.LR, ni.SVR, ni.NN), (0.04, 0.03, 0.02)[:: -1 if broken else 1], strict=True)
    )
    outcomes = {n: ni.Outcome({r: off_by(rng, e) for r in runs}) for n, e in others.items()}
    outcomes[ni.LSTM] = ni.Outcome({run: off_by(rng, lstm(run)) for run in runs})
    # The broken filter starts from an SOC of 50, where 0.5 was meant.
    filtered = {
        name: outcome.filtered(50 if broken else None) for name, outcome in outcomes.items()
    }
    side = dict.fromkeys((ni_side.AS_PUBLISHED,), BROKEN if broken else 0.01)
    side |= {ni_side.NO_DENSE_LAYER: 0.02} | dict.fromkeys(ni_side.LENGTHS, 0.01)
    scores = side_scores(rng, {n: {ni_side.ALL: e, ni_side.START: e} for n, e in side.items()})
    main = ni_claims.check(outcomes | {ni.PROPOSED: filtered[ni.LSTM]}, filtered, {}, "")
    return main + ni_side.claims(scores)


def li2023(rng, broken):
    by_step = [0.1, 0.05, BROKEN if broken else 0.01, 0.015, 0.02]
    errors = {li.Variant(time_step=n): e for n, e in zip(li.TIME_STEPS, by_step, strict=True)}
    errors |= {li.Variant(): by_step[2], li.Variant(li.LSTM): 0.05, li.Variant(li.ATTENTION): 0.06}
    outcomes, runs = {}, {li.TRAIN: RUN, li.TEST: RUN}
    for variant, error in errors.items():
        estimates = {name: off_by(rng, error) for name in runs}
        curves = {n: ((e - RUN.soc) ** 2).mean(axis=1, keepdims=True) for n, e in estimates.items()}
        outcomes[variant] = li.Outcome(runs, estimates, curves)
    return li_claims.check(outcomes)


def zeng2023(rng, broken):
    outcomes = {}
    for profile, t in product(
        (*zeng.PROFILES, zeng.A123, zeng.A123_OTHER_Q, zeng.DST_OTHER_Q, zeng.CHARGE), (0, 25)
    ):
        fused = (BROKEN if broken else 0.01) * ((2 if broken else 0.5) if "A123" in profile else 1)
        ukf = BROKEN / 2 if broken or t == 0 else 0.02
        estimates = {zeng.UKF: off_by(rng, ukf, seeds=1), zeng.LSTM: off_by(rng, 0.02)}
        estimates[zeng.PROPOSED] = off_by(rng, fused)
        run = replace(RUN, profile=profile, temperature_c=t)
        outcomes[profile, t] = zeng.Outcome(run, estimates, {})
    return zeng_claims.check(outcomes)


def javid2021(rng, broken):
    ours = BROKEN if broken else 0.003
    errors = dict.fromkeys([javid.AT_10_HZ, javid.A123], ours)
    errors |= dict.fromkeys(javid.BASELINES, 0.02)
    case = javid.Case("", None, SimpleNamespace(sequence=50), javid.Split([], [RUN]))
    outcomes = {n: javid.Outcome(case, [], {RUN: off_by(rng, e)}) for n, e in errors.items()}
    side = javid_side.claims(javid_side_scores(rng, ours))
    return javid_claims.check(outcomes) + [limited(claim, "") for claim in side]


def javid_side_scores(rng, ours):
    side = dict.fromkeys([javid.PROPOSED, "RoAdam", "RoAdam, with outliers"], ours)
    rivals = [javid.PLAIN, javid_side.AS_MANY_UNITS, "Adam", "Adam, with outliers"]
    side |= dict.fromkeys(rivals, 0.02)
    measures = [*javid_side.AMBIENTS.values(), javid_side.EPOCHS_TO_LEARN]
    measures += [javid_side.RMSE, javid_side.STEP]
    return side_scores(rng, {name: dict.fromkeys(measures, e) for name, e in side.items()})


def test_javid2021s_small_networks_can_refute_only_our_own_observations():
    scores = javid_side_scores(np.random.default_rng(0), BROKEN)
    assert {holds(claim) for claim in javid_side.claims(scores)} == {"inconclusive"}
    assert [holds(claim) for claim in javid_side.observations(scores)].count("no") == 3


@pytest.mark.parametrize("paper", [zhang2022, ni2020, li2023, zeng2023, javid2021])
@pytest.mark.parametrize(("broken", "expected"), [(False, "yes"), (True, "no")])
def test_each_claim_can_hold_and_can_fail(paper, broken, expected):
    claims = [claim for claim in paper(np.random.default_rng(0), broken) if claim.test]
    assert claims and all(claim.section for claim in claims)
    assert {claim.claim: holds(claim) for claim in claims} == {c.claim: expected for c in claims}
