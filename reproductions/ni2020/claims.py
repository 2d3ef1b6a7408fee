"""The paper's statements, each as a check on our results."""

import numpy as np

from common.experiment.findings import Claim
from reproductions.ni2020.cases import (
    ALGORITHMS,
    LSTM,
    PROFILES,
    PROPOSED,
    TEMPERATURES_C,
    TEST,
    Outcome,
)


def _listed(errors: dict[str, float]) -> str:
    return ", ".join(f"{name} {error:.2%}" for name, error in errors.items())


def _falling(claim: str, errors: dict[str, float]) -> Claim:
    return Claim(claim, bool((np.diff(list(errors.values())) < 0).all()), f"RMSE {_listed(errors)}")


def check(outcomes: dict[str, Outcome]) -> list[Claim]:
    lstm = outcomes[LSTM]
    overall = {name: outcomes[name].errors().mean() for name in (*ALGORITHMS, PROPOSED)}
    unseen = {name: outcomes[name].errors_within(TEST).mean() for name in ALGORITHMS}
    table1 = np.array([[lstm.errors([p], [t]).mean() for t in TEMPERATURES_C] for p in PROFILES])
    by_temperature = {
        f"{t} °C": e for t, e in zip(TEMPERATURES_C, table1.mean(axis=0), strict=True)
    }
    across_profiles, across_temperatures = np.ptp(table1.mean(axis=1)), np.ptp(table1.mean(axis=0))
    best_other = min(overall[name] for name in ALGORITHMS if name != LSTM)
    return [
        _falling(
            "The error falls from LR to SVR to NN to LSTM", {n: overall[n] for n in ALGORITHMS}
        ),
        Claim(
            "The LSTM also leads on the tenth of the sequences that was never used",
            min(unseen, key=unseen.__getitem__) == LSTM,
            f"RMSE {_listed(unseen)}",
        ),
        Claim(
            "The LSTM's RMSE is under 1 % in every run",
            bool(table1.max() < 0.01),
            f"{table1.min():.2%} to {table1.max():.2%}",
        ),
        _falling("A warmer cell is estimated better", by_temperature),
        Claim(
            "The profile matters less than the temperature",
            bool(across_profiles < across_temperatures),
            f"the mean RMSE spans {100 * across_profiles:.2f} points over profiles and "
            f"{100 * across_temperatures:.2f} over temperatures",
        ),
        _falling("The filter lowers the LSTM's error", {n: overall[n] for n in (LSTM, PROPOSED)}),
        Claim(
            "With the filter, the error is under half that of any other algorithm",
            bool(overall[PROPOSED] < best_other / 2),
            f"{overall[PROPOSED]:.2%} against {best_other:.2%} for the best other",
        ),
    ]
