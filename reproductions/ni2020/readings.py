"""Every setting that was tried. Each method's defaults were chosen among these on validation."""

from typing import Any

from common.estimators.base import Estimator
from reproductions.ni2020.baselines import (
    PlainNetwork,
    PlainNetworkSettings,
    Regression,
    RegressionSettings,
    SupportVectors,
    SupportVectorSettings,
)
from reproductions.ni2020.cases import LR, LSTM, NN, SVR
from reproductions.ni2020.model import Ni2020, Settings

METHODS: dict[str, type[Estimator[Any]]] = {
    LR: Regression,
    SVR: SupportVectors,
    NN: PlainNetwork,
    LSTM: Ni2020,
}


def _lstm(
    rate: float, l2: float = 0.0, percent: bool = False, decay: bool = False, **more: Any
) -> Settings:
    scale, clip_norm = 100.0 if percent else 1.0, 1.0 if decay else 0.0
    return Settings(
        learning_rate=rate,
        l2=l2,
        target_scale=scale,
        cosine_decay=decay,
        clip_norm=clip_norm,
        **more,
    )


# Algorithm: {name: (what it is, its settings)}.
CANDIDATES: dict[str, dict[str, tuple[str, Any]]] = {
    LR: {
        "powers": ("each input's powers up to 9", RegressionSettings(cross_terms=False)),
        "products": ("all products up to degree 9", RegressionSettings(cross_terms=True)),
    },
    SVR: {
        f"gamma{gamma}": (f"RBF kernel, gamma {gamma}", SupportVectorSettings(gamma=gamma))
        for gamma in (0.15, 0.5, 1.5)
    }
    | {
        f"symmetric-gamma{gamma}": (
            f"inputs from -1 to 1, gamma {gamma}, C {C}",
            SupportVectorSettings("symmetric", C, gamma),
        )
        for C, gamma in ((1.0, 3.0), (3.0, 10.0))
    },
    NN: {
        f"epochs{epochs}": (
            f"20 and 20 units, {epochs} epochs",
            PlainNetworkSettings(epochs=epochs),
        )
        for epochs in (100, 300)
    },
    LSTM: {
        "literal": ("rate 0.1 and λ 0.1, as printed, on SOC from 0 to 1", _lstm(0.1, 0.1)),
        "percent": ("rate 0.1 and λ 0.1, as printed, on SOC in percent", _lstm(0.1, 0.1, True)),
        "decay": ("rate 0.03 with decay and clipping, no penalty", _lstm(0.03, decay=True)),
        "fresh": (
            "rate 0.03 with decay and clipping, no penalty, fresh cuts in each epoch",
            _lstm(0.03, decay=True, fresh_cuts=True),
        ),
        "percent-decay": (
            "rate 0.1 with decay and clipping, λ 0.001, SOC in percent",
            _lstm(0.1, 0.001, True, True),
        ),
        "batch16": (
            "as the last, with fresh cuts and batches of 16 (the paper has 64, so not eligible)",
            _lstm(0.1, 0.001, True, True, fresh_cuts=True, batch_size=16),
        ),
    },
}
