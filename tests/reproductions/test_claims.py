"""Each claim holds on made-up estimates that behave as its paper says, and fails on broken ones."""

from dataclasses import replace
from functools import cache
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from common.datasets import simulated
from common.experiment.claims import holds, limited
from common.experiment.predictions import Predictions
from common.filters.charge import ChargeNoise
from reproductions.javid2021 import claims as javid_claims
from reproductions.javid2021 import experiment as javid
from reproductions.javid2021 import studies as javid_studies
from reproductions.li2023 import claims as li_claims
from reproductions.li2023 import experiment as li
from reproductions.ni2020 import claims as ni_claims
from reproductions.ni2020 import experiment as ni
from reproductions.ni2020 import studies as ni_studies
from reproductions.zeng2023 import claims as zeng_claims
from reproductions.zeng2023 import experiment as zeng
from reproductions.zhang2022 import claims as zhang_claims
from reproductions.zhang2022 import experiment as zhang
from reproductions.zhang2022 import studies as zhang_studies

SEEDS = 5
# The error of a network that gives random numbers.
BROKEN = 0.3
NOISE = ChargeNoise(1e-5, 1e-5, 1e-2)
WHOLE = simulated.run("DST", 25, 0.8)
RUN = replace(WHOLE, measurements=WHOLE.measurements[:500], soc=WHOLE.soc[:500])


def off_by(rng, error, run=RUN, seeds=SEEDS):
    """Half of the squared error is a bias, which no filter removes."""
    return Predictions({run: run.soc + error / 2**0.5 * (1 + rng.normal(size=(seeds, len(run))))})


def made_up(paper, **parts):
    """The paper's experiment with no data, and with these attributes and methods instead."""
    own = {name: staticmethod(part) if callable(part) else part for name, part in parts.items()}
    return type("MadeUp", (paper.Reproduction,), {"__init__": lambda _: None} | own)()


def scorer(scores):
    """`scores` has each variant's measures, by its name."""
    return SimpleNamespace(over_seeds=lambda variants: {name: scores[name] for name in variants})


def noisy(rng, errors, *measures):
    return {n: {m: e * rng.normal(1, 0.02, SEEDS) for m in measures} for n, e in errors.items()}


def unlimited(*findings):
    """Small networks could not count against a paper."""
    return {name: limited(claim, "") for each in findings for name, claim in each.claims.items()}


def zhang2022(rng, broken):
    errors = {zhang.LSTM: 0.03, zhang.ATTENTION: BROKEN if broken else 0.01}

    @cache
    def predictions(model, test):
        if model in errors:
            return off_by(rng, errors[model])
        start = 50 if broken and model == zhang.PROPOSED else "true"
        return predictions(model.removesuffix("-Kalman"), test).filtered(NOISE, start)

    def curves(error):
        falling = np.exp(-np.arange(100) / (200 * error)) + error / 1e3
        return falling * np.exp(rng.normal(0, 3 * error, (SEEDS, 100)))

    def trained(table, network, train):
        return [SimpleNamespace(history={"loss": loss}) for loss in curves(errors[network])]

    paper = made_up(zhang, predictions=predictions, trained=trained, noise=NOISE)
    widths = {"128 units": 0.02, "256 units": 0.005 if broken else 0.02}
    scores = noisy(rng, widths, zhang.ATTENTION)
    scores |= {f"{n}'s test loss": {"test loss": curves(error)} for n, error in errors.items()}
    studies = (zhang_studies.more_units, zhang_studies.loss_on_the_tests)
    return zhang_claims.findings(paper).claims | unlimited(
        *(s(paper, scorer(scores)) for s in studies)
    )


def ni2020(rng, broken):
    conditions = product(ni.PROFILES, ni.TEMPERATURES_C)
    runs = [replace(RUN, profile=p, temperature_c=t) for p, t in conditions]
    others = dict(zip(ni.ALGORITHMS, (0.04, 0.03, 0.02)[:: -1 if broken else 1], strict=False))

    @cache
    def estimates(model, run):
        if model.endswith(ni.EKF):  # The broken filter starts from 50, where 0.5 was meant.
            before = estimates(model.removesuffix(ni.EKF), run)
            return before.filtered(NOISE, 50 if broken else "true")
        lstm = 0.008 - run.temperature_c / 1e4
        if broken:
            lstm = BROKEN * (1 + (run.profile == "DST")) + run.temperature_c / 1e3
        return off_by(rng, others.get(model, lstm), run)

    parts = {"runs": runs, "has_studies": False, "svr_limit": ""}
    paper = made_up(ni, _estimates=estimates, within=lambda *_: off_by(rng, 0.01), **parts)
    errors = {ni_studies.AS_PUBLISHED: BROKEN if broken else 0.01, ni_studies.NO_DENSE_LAYER: 0.02}
    errors |= dict.fromkeys(ni_studies.LENGTHS, 0.01)
    score = scorer(noisy(rng, errors, ni_studies.ALL, ni_studies.START))
    return ni_claims.findings(paper).claims | ni_studies.other_networks(paper, score).claims


def li2023(rng, broken):
    by_step = [0.1, 0.05, BROKEN if broken else 0.01, 0.015, 0.02]
    errors = dict(zip(li.BY_TIME_STEP.values(), by_step, strict=True))
    errors |= dict.fromkeys(li.PARTS, 0.05) | {li.PROPOSED: by_step[2]}
    paper = made_up(
        li,
        predictions=lambda model, _: off_by(rng, errors[model]),
        curves=lambda model, _: off_by(rng, errors[model]).errors("mse")[:, None],
    )
    return li_claims.findings(paper).claims


def zeng2023(rng, broken):
    @cache
    def predictions(test, t):
        run = replace(RUN, profile=test, temperature_c=t)
        fused = (BROKEN if broken else 0.01) * ((2 if broken else 0.5) if "A123" in test else 1)
        ukf = off_by(rng, BROKEN / 2 if broken or t == 0 else 0.02, run, seeds=1)
        return {
            zeng.UKF: ukf,
            zeng.LSTM: off_by(rng, 0.02, run),
            zeng.PROPOSED: off_by(rng, fused, run),
        }

    runs = list(product((*zeng.PROFILES, zeng.A123, zeng.CHARGE), (0, 25)))
    return zeng_claims.findings(made_up(zeng, predictions=predictions, runs=runs)).claims


def javid2021(rng, broken):
    ours, split = BROKEN if broken else 0.003, javid.Split([], [RUN])
    errors = dict.fromkeys([javid.AT_10_HZ, javid.A123], ours) | dict.fromkeys(
        javid.BASELINES, 0.02
    )
    cases = dict.fromkeys(errors, javid.Case("", None, SimpleNamespace(sequence=50), split, ""))
    paper = made_up(javid, cases=cases, _estimates=lambda name, _: off_by(rng, errors[name]))
    return javid_claims.findings(paper).claims | unlimited(*javid_small_networks(rng, ours))


def javid_small_networks(rng, ours):
    errors = dict.fromkeys([javid.PROPOSED, "RoAdam", "RoAdam, with outliers"], ours)
    others = [javid_studies.ONE_BRANCH, javid_studies.AS_MANY_UNITS, "Adam", "Adam, with outliers"]
    measures = [*javid_studies.AMBIENTS.values(), javid_studies.EPOCHS_TO_LEARN]
    measures += [javid_studies.RMSE, javid_studies.STEP]
    score = scorer(noisy(rng, errors | dict.fromkeys(others, 0.02), *measures))
    paper = made_up(
        javid, splits=dict.fromkeys([javid.SHIPPED, javid.AT_1_HZ], javid.Split([], []))
    )
    return [study(paper, score) for study in (javid_studies.branches, javid_studies.optimisers)]


def test_javid2021s_small_networks_can_refute_only_our_own_observations():
    branches, optimisers = javid_small_networks(np.random.default_rng(0), BROKEN)
    found = branches + optimisers
    assert set(map(holds, found.claims.values())) == {"inconclusive"}
    assert list(map(holds, found.observations.values())).count("no") == 3


@pytest.mark.parametrize("paper", [zhang2022, ni2020, li2023, zeng2023, javid2021])
@pytest.mark.parametrize(("broken", "expected"), [(False, "yes"), (True, "no")])
def test_each_claim_can_hold_and_can_fail(paper, broken, expected):
    claims = {n: c for n, c in paper(np.random.default_rng(0), broken).items() if c.test}
    assert claims and all(claim.section for claim in claims.values())
    assert {name: holds(claim) for name, claim in claims.items()} == dict.fromkeys(claims, expected)
