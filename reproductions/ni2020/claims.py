"""The paper's statements, each as a check on our results."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from common.experiment.claims import ANSWERS, Claim, compared, holds, listed, lower, percent
from common.experiment.findings import Findings
from common.measurements import Array
from reproductions.ni2020.experiment import (
    ALGORITHMS,
    AVERAGED,
    BASIS,
    EKF,
    LR,
    LSTM,
    NN,
    PROFILES,
    PROPOSED,
    SVR,
    TEMPERATURES_C,
    TEST,
    Reproduction,
)

_OTHERS = {LR: "linear regression", SVR: "support vector regression", NN: "a shallow network"}


def _about_the_lstm(paper: Reproduction, lstm: str) -> dict[str, Claim]:
    def errors(*which: Any) -> Array:
        return paper.predictions(*which).errors()

    basis, limits = BASIS[LSTM], {name: paper.svr_limit * (name == SVR) for name in _OTHERS}
    overall = {name: errors(name.replace(LSTM, lstm)) for name in (*ALGORITHMS, PROPOSED)}
    # Shape (profiles, temperatures, seeds).
    table1 = np.array([[errors(lstm, p, t) for t in TEMPERATURES_C] for p in PROFILES])
    by_temperature = dict(zip((f"{t} °C" for t in TEMPERATURES_C), table1.mean(0), strict=True))
    over_profiles, over_temperatures = (np.ptp(table1.mean(axis), axis=0) for axis in (1, 0))
    best_baseline = min(_OTHERS, key=lambda name: overall[name].mean())

    def beats(name: str) -> Claim:
        tests = [("all", errors(lstm, "all", t), errors(name, "all", t)) for t in TEMPERATURES_C]
        gain = compared(LSTM, name, tests, {"table": 2}, limits[name])
        return Claim("3.2", f"The LSTM beats {_OTHERS[name]}", *gain, basis, ranking=True)

    filtering = compared(PROPOSED, LSTM, [("all", overall[PROPOSED], overall[LSTM])], {"table": 3})
    return {
        **{f"beats {name}": beats(name) for name in _OTHERS},
        "filter helps": Claim(
            "3.3", "The filter improves on the LSTM alone", *filtering, basis, True
        ),
        "rmse bound": Claim(
            "3.1",
            "The LSTM's overall error is below 1 %",
            [lower(overall[LSTM], 0.01)],
            f"RMSE {percent(overall[LSTM])}",
            basis,
        ),
        "worse in the cold": Claim(
            "3.1",
            "The error is larger at 0 °C than in a warmer cell",
            [lower(warm, by_temperature["0 °C"]) for warm in list(by_temperature.values())[1:]],
            f"mean of the runs' RMSEs at {listed(by_temperature)}",
            basis,
        ),
        "profile matters less": Claim(
            "3.1",
            "The error varies less with the profile than with the temperature",
            [lower(over_profiles, over_temperatures)],
            f"the mean of the runs' RMSEs spans {percent(over_profiles)} over profiles, "
            f"{percent(over_temperatures)} over temperatures",
            basis,
        ),
        "under half": Claim(
            "4",
            "With the filter, the LSTM errs less than half as much as each baseline",
            [lower(overall[PROPOSED], overall[name] / 2, limits[name]) for name in _OTHERS],
            f"RMSE: {listed({name: overall[name] for name in (PROPOSED, best_baseline)})}",
            basis,
        ),
    }


def findings(paper: Reproduction) -> Findings:
    claims, svr_limit = _about_the_lstm(paper, LSTM), paper.svr_limit
    for name, other in _about_the_lstm(paper, AVERAGED).items() if paper.has_studies else ():
        beside = f"With λ on a batch's mean, {ANSWERS[holds(other)]}: {other.evidence}"
        claims[name] = replace(claims[name], evidence=f"{claims[name].evidence}. {beside}")
    overall = {name: paper.predictions(name).errors() for name in ALGORITHMS}
    after = {name: paper.predictions(name + EKF).errors() for name in ALGORITHMS}
    claims["order of baselines"] = Claim(
        "3.2",
        "The error falls from LR to SVR to NN",
        [lower(overall[b], overall[a], svr_limit) for a, b in pairwise(_OTHERS)],
        f"RMSE: {listed({name: overall[name] for name in _OTHERS})}",
        BASIS[LR],
    )
    claims["filter helps all"] = Claim(
        "3.3",
        "The filter lowers the error of all four algorithms",
        [lower(after[n], overall[n], svr_limit * (n == SVR)) for n in ALGORITHMS],
        ", ".join(f"{n} from {percent(overall[n])} to {percent(after[n])}" for n in ALGORITHMS),
        BASIS[LSTM],
    )
    unseen = {name: paper.within(name, TEST).errors() for name in ALGORITHMS}
    on_unseen = Claim(
        "",
        "The LSTM is also the best on the test sequences alone",
        [lower(unseen[LSTM], unseen[name], svr_limit * (name == SVR)) for name in _OTHERS],
        f"RMSE: {listed(unseen)}",
        BASIS[LSTM],
    )
    by_section = dict(sorted(claims.items(), key=lambda each: each[1].section))
    return Findings(claims=by_section, observations={"best on unseen": on_unseen})
