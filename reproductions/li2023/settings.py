"""Every setting with its source. `others` are the values that the sweep tries."""

from dataclasses import dataclass, replace
from typing import Literal, Self

from common.datasets.labels import Label
from common.networks.recipe import Recipe
from common.normalisation import Scaling
from common.settings import chosen, stated
from common.support.errors import InputError

PROFILE, TEMPERATURE_C = "BJDST", 25  # Section 4.


@dataclass(frozen=True)
class Settings(Recipe):
    time_step: int = stated(3, "section 5", "the samples in each input window")
    units: int = stated(64, "section 5")
    lstm_layers: int = stated(2, "section 5", least=0)
    attention_layers: int = stated(2, "section 5", least=0)
    heads: int = stated(2, "section 5")
    residual: bool = stated(True, "section 3.3")
    shortcut_per_stack: bool = chosen(False, "false is one around each layer", others=(True,))
    scaling: Scaling = chosen("z-score", "it had the lower training error", others=("unit",))

    epochs: int = stated(50, "section 5")
    loss: str = chosen("mse", "section 3.1 names MSE and MAE", others=("mae",))
    optimiser: str = stated("SGD", "section 3.1")
    learning_rate: float = chosen(0.01, "the default of Keras", others=(0.001, 0.03))
    batch_size: int = chosen(
        1, "equation 8 names no batch", outside_tables=64, others=(8, 64), after_a_test=True
    )
    shuffle: bool = chosen(True, others=(False,))
    cosine_decay: bool = chosen(False, "the paper names none")
    l2: float = chosen(0.0, "the paper names none")
    clip_norm: float = chosen(0.0, "the paper names none")
    keep_best: bool = chosen(False, "true picks the epoch on the test run")

    def with_adam(self) -> Self:
        return replace(self, optimiser="Adam", learning_rate=1e-3)

    def for_a_budget(self) -> Self:
        """SGD needs far more updates than a budget gives."""
        return super().for_a_budget().with_adam()

    def __post_init__(self) -> None:
        if self.units % self.heads:
            raise InputError(f"{self.heads} heads cannot share {self.units} units evenly.")


@dataclass(frozen=True)
class Setup:
    label: Label = chosen(
        "nominal-start", "how the reference SOC is counted", others=("to-cutoff",)
    )
    split: Literal["by-run", "at-random"] = chosen(
        "by-run", "train on the run from 80 %, and test on that from 50 %", others=("at-random",)
    )
