"""The readings that are no setting: how λ is read, and how the samples are scored."""

from common.experiment.findings import Reading
from reproductions.ni2020.cases import (
    AVERAGED,
    LSTM,
    OURS,
    PROPOSED,
    TEST,
    TRAINING,
    VALIDATION,
    Outcome,
)

_LSTMS = {
    LSTM: "λ = 0.1 on the sum over a batch",
    AVERAGED: "λ = 0.1 on the mean over a batch",
    OURS: "our settings, which `train` uses",
}
_PARTS = {
    "training sequences": TRAINING,
    "validation sequences": VALIDATION,
    "unseen test sequences": TEST,
}


def tried(outcomes: dict[str, Outcome], beside: dict[str, Outcome]) -> list[Reading]:
    found = []
    for name, reading in _LSTMS.items() if OURS in beside else ():
        question = "Which settings give Table 3?"
        found += [
            Reading(question, reading, f"{model}, all runs", each.errors(), name == LSTM)
            for model, each in ((LSTM, beside[name]), (PROPOSED, beside[name].filtered()))
        ]
    for name, outcome in outcomes.items():
        question = "How does Table 3 join the runs?"
        found.append(Reading(question, "their samples pooled", name, outcome.errors(), True))
        found.append(Reading(question, "the mean of their RMSEs", name, outcome.mean_of_runs()))
    for name, outcome in outcomes.items():
        question = "Which samples?"
        found.append(Reading(question, "all, as in the paper", name, outcome.errors(), True))
        found += [Reading(question, r, name, outcome.errors_within(p)) for r, p in _PARTS.items()]
    return found
