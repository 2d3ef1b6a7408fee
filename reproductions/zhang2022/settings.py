"""Every setting with its source. `others` are the values that the sweep tries."""

from dataclasses import dataclass
from typing import Literal

from common.datasets.labels import Label
from common.networks.recipe import Recipe
from common.normalisation import Scaling
from common.settings import chosen, stated
from common.support.errors import InputError


@dataclass(frozen=True)
class Settings(Recipe):
    window: int = stated(50, "section 2.2", "the target is the next sample's SOC")
    units: int = stated(128, "section 2.2")
    attention: bool = stated(True, "section 2.2", "false is the plain LSTM")
    additive_score: bool = chosen(False, "false is a linear score of each step", others=(True,))
    score_across_steps: bool = chosen(
        False, "true scores by a dense layer across the steps", others=(True,)
    )
    join_last_state: bool = chosen(
        False, "false gives the output layer the context alone", others=(True,)
    )
    plain_lstm_reads: Literal["last-step", "mean"] = chosen(
        "last-step", "what the plain LSTM's output layer sees", others=("mean",)
    )
    dropout: float = chosen(
        0.0,
        "of the LSTM's outputs; the paper names none",
        others=(0.3,),
        only_in_training=True,
        most=0.9,
    )
    scaling: Scaling = chosen("unit", "inputs from 0 to 1", others=("z-score", "none"))

    epochs: int = stated(200, "section 2.2")
    batch_size: int = stated(64, "section 2.2")
    loss: str = stated("mse", "equation 12")
    optimiser: str = stated("Adam", "section 2.2")
    learning_rate: float = chosen(1e-3, "the default of Keras", others=(1e-4, 1e-2))
    shuffle: bool = chosen(True, "the default of Keras")
    cosine_decay: bool = chosen(False, "the paper names none")
    l2: float = chosen(0.0, "the paper names none")
    clip_norm: float = chosen(0.0, "the paper names none")
    keep_best: bool = chosen(False, "the paper names none")

    Q: float = stated(1e-5, "section 3", "our copy has lost the minus sign", trains=False)
    R: float = stated(1e-2, "section 3", "its minus sign is lost too", trains=False, least=1e-12)
    P0: float = chosen(1e-5, "the same as Q", others=(1.0,), trains=False)

    @property
    def is_a_variant(self) -> bool:
        """Whether its network is one of studies.py."""
        forms = (self.additive_score, self.score_across_steps, self.join_last_state, self.dropout)
        return any(forms) or (not self.attention and self.plain_lstm_reads == "mean")

    def __post_init__(self) -> None:
        if self.additive_score and self.score_across_steps:
            raise InputError("Set additive_score or score_across_steps, and not both.")


@dataclass(frozen=True)
class Setup:
    label: Label = chosen(
        "nominal-start", "charge counted on the rated 2 Ah", others=("to-cutoff", "no-regeneration")
    )
    start_percent: Literal[80, 50] = chosen(80, "section 4 has both runs", others=(50,))
    trains_on: Literal["profile", "whole-test"] = chosen(
        "profile", "the whole test has the charge and the rests too", others=("whole-test",)
    )
