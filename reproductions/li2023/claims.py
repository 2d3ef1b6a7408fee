"""The paper's statements, each as a check on our results."""

import numpy as np

from common.experiment.claims import Claim, compared, listed, lower
from common.experiment.findings import Findings
from common.experiment.gains import Gain
from common.measurements import Array
from reproductions.li2023.experiment import (
    ATTENTION,
    BASIS,
    BY_TIME_STEP,
    LSTM,
    MODELS,
    PROPOSED,
    SHORTCUTS_ALONE,
    TEST,
    TRAIN,
    Reproduction,
)

_BASELINES = {LSTM: "the LSTM alone", ATTENTION: "attention alone"}


def _gain(paper: Reproduction, model: str, baseline: str, run: str = TEST) -> tuple[Gain, str]:
    ours, theirs = (paper.predictions(name, run).errors() for name in (model, baseline))
    rows = {"table": 2, "test": run} if {model, baseline} <= set(MODELS) else None
    return compared(model, baseline, [(TRAIN, ours, theirs)], rows, measure="RMSE")


def _by_time_step(paper: Reproduction, run: str) -> tuple[dict[int, Array], str]:
    lowest = {n: paper.curves(name, run).min(axis=1) for n, name in BY_TIME_STEP.items()}
    roots = {f"{n}:": np.sqrt(mse) for n, mse in lowest.items()}
    return lowest, f"RMSE in the best epoch, by time steps: {listed(roots)}"


def findings(paper: Reproduction) -> Findings:
    claims = {}
    for baseline, words in _BASELINES.items():
        gain = _gain(paper, PROPOSED, baseline)
        claims[f"beats {baseline}"] = Claim("5", f"{PROPOSED} beats {words}", *gain, BASIS, True)
    for baseline, words in _BASELINES.items():
        gain = _gain(paper, PROPOSED, baseline, TRAIN)
        words = f"{PROPOSED} fits the training run better than {words}"
        claims[f"fits better than {baseline}"] = Claim("5", words, *gain, BASIS)

    mse, evidence = _by_time_step(paper, TRAIN)
    margins = [lower(mse[3], mse[1]), lower(mse[3] - mse[5], mse[1] - mse[3])]
    words = "The training error falls up to three time steps, and flattens from there"
    claims["flattens"] = Claim("5", words, margins, evidence, BASIS)
    mse, evidence = _by_time_step(paper, TEST)
    margins = [lower(mse[3], mse[n]) for n in mse if n != 3]
    words = "Three time steps give the lowest test error"
    claims["three steps"] = Claim("5", words, margins, evidence, BASIS)

    ours = {
        "shortcuts help": ("Shortcuts alone improve on the LSTM", SHORTCUTS_ALONE, LSTM),
        "attention helps": ("Attention helps the LSTM with shortcuts", PROPOSED, SHORTCUTS_ALONE),
    }
    observations = {
        n: Claim("", w, *_gain(paper, *pair), "departed") for n, (w, *pair) in ours.items()
    }
    return Findings(claims=claims, observations=observations)
