"""The six methods that Tables 3 and 4 quote. The README lists what we had to choose for them."""

from dataclasses import replace
from typing import Any, NamedTuple

from common.estimators.feed_forward import NnUkf
from common.estimators.recurrent import Gru, Lstm, Recurrent
from common.networks.backend import keras
from reproductions.javid2021.roadam import RoAdam

# Nominal seconds of one core for each. The standard budget is the benchmark's.
CORE_SECONDS = {"quick": 5, "standard": 150, "paper": 1500}
NN, NN_UKF = "NN", "NN and UKF"


class Rnn(Recurrent):
    method = "javid2021-rnn"
    layer = keras.layers.SimpleRNN


class AdaptiveGru(Gru):
    method = "javid2021-adaptive-gru"

    @classmethod
    def settings_within(cls, core_s: float) -> Any:
        return replace(super().settings_within(core_s), optimiser=RoAdam.__name__)


class Baseline(NamedTuple):
    table: str
    job: str
    method: Any
    metrics: tuple[str, ...]


BASELINES = {
    "RNN": Baseline("3", "rnn", Rnn, ("mae", "max")),
    "GRU-RNN": Baseline("3", "gru", Gru, ("mae", "max")),
    "LSTM-RNN": Baseline("3", "lstm", Lstm, ("mae", "max", "rmse")),
    # One network, without its filter and with it.
    NN: Baseline("4", "nn-ukf", NnUkf, ("rmse", "max")),
    NN_UKF: Baseline("4", "nn-ukf", NnUkf, ("rmse", "max")),
    "Adaptive-GRU": Baseline("4", "adaptive-gru", AdaptiveGru, ("rmse",)),
}
