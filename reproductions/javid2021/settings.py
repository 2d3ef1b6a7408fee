"""Every setting with its source. `others` are the values that the sweep tries."""

from dataclasses import dataclass
from typing import Any, Literal

from common.networks.recipe import Recipe
from common.normalisation import Scaling
from common.settings import chosen, stated
from common.windowing import require_even_lanes

A123_TEST_TEMPERATURES_C = (-10, 0, 25, 50)  # Our choice: the paper gives no split.
CARRIED_STATE: dict[str, Any] = {"learns": "whole-run", "lanes": 0}
# On the A123 cell, the validation runs chose the carried state. One pass over its few runs is 12
# updates, so an epoch goes over them two and a half times, as overlapping windows would.
ON_A123 = CARRIED_STATE | {"updates_per_epoch": 30}


@dataclass(frozen=True)
class Settings(Recipe):
    units: tuple[int, ...] = stated((128, 8), "section 3", "the layers of each branch")
    separate_branches: bool = stated(True, "section 3", "false is the one-branch control")
    head_units: int = stated(0, "equation 8", "ReLU units before the output", others=(32,), least=0)
    sequence: int = stated(500, "section 4.2.1")
    scaling: Scaling = stated("symmetric", "equation 9", "-1 to 1")
    learns: Literal["each-step", "whole-run"] = chosen(
        "each-step",
        "each-step starts each training window from a zero state, and whole-run carries it on",
        others=(CARRIED_STATE,),
        only_in_training=True,
    )
    lanes: int = chosen(
        2,
        "in a test, 0 carries one LSTM state through the run, and n restarts n copies in turn",
        others=(0, 1),
        trains=False,
        least=0,
    )

    epochs: int = stated(500, "section 4.1")
    loss: str = stated("mae", "equation 11")
    optimiser: str = stated("RoAdam", "equations 10 and 12")
    learning_rate: float = stated(5e-4, "section 3")
    batch_size: int = chosen(16, others=(4, 64))
    shuffle: bool = chosen(True)
    cosine_decay: bool = chosen(False, "the paper names none")
    l2: float = chosen(0.0, "the paper names none")
    clip_norm: float = chosen(0.0, "the paper names none")
    keep_best: bool = chosen(False, "the paper names none")

    def work(self, samples: int) -> float:
        """A narrow network still pays about a quarter of the paper's for each step."""
        width = max(self.units[0] / Settings.units[0], 0.25)
        return super().work(samples) * width * self.sequence / Settings.sequence

    def __post_init__(self) -> None:
        require_even_lanes(self.sequence, self.lanes)


@dataclass(frozen=True)
class Setup:
    """Of the Panasonic cell."""

    test_cycles: Literal["3-and-4", "1-and-2"] = chosen(
        "3-and-4", "section 4.2.1 does not say which two", others=("1-and-2",), after_a_test=True
    )
    model_per_ambient: bool = chosen(False, "one model for each temperature", others=(True,))
