"""Every setting with its source. `others` are the values that the sweep tries."""

from dataclasses import dataclass, replace
from typing import Self

from common.datasets.labels import Label
from common.networks.recipe import Recipe
from common.normalisation import Scaling
from common.settings import chosen, stated
from common.windowing import require_even_lanes

SHARES = (0.75, 0.15, 0.10)  # Section 2.3: training, validation and test sequences.
START_PERCENT = 80  # Section 2.1.


@dataclass(frozen=True)
class Settings(Recipe):
    """The first value is that of the tables. `train` and the benchmark use `outside_tables`."""

    units: int = stated(20, "section 2.3", "of the LSTM and of the dense layer")
    dense_layer: bool = stated(True, "section 2.3")
    sequence: int = stated(600, "section 2.3")
    scaling: Scaling = stated("z-score", "algorithm 1")
    target_scale: float = chosen(
        100.0, "the SOC in percent, as in equation 4", others=(1.0,), least=1e-6
    )
    lanes: int = chosen(
        0,
        "0 carries one LSTM state through a run; n staggers n states, restarted each sequence",
        outside_tables=2,
        others=(1, 2),
        trains=False,
        least=0,
    )

    epochs: int = stated(800, "section 2.3")
    batch_size: int = stated(64, "section 2.3")
    loss: str = stated("mse", "algorithm 1")
    optimiser: str = stated("Adam", "section 2.3")
    learning_rate: float = stated(0.1, "section 2.3")
    keep_best: bool = stated(True, "section 2.3", "by the validation error")
    l2: float = chosen(
        0.1 / 64,
        "the weight penalty on a batch's mean error; 0.1 / 64 puts algorithm 1's λ on its sum",
        outside_tables=0.001,
        others=(0.1,),
        after_a_test=True,
    )
    cosine_decay: bool = stated(False, "section 2.3", "its rate is fixed", outside_tables=True)
    clip_norm: float = chosen(0.0, "the paper names none", outside_tables=1.0)
    shuffle: bool = chosen(True, others=(False,))
    fresh_cuts: bool = stated(
        False, "section 2.3", "true cuts the runs anew in each epoch", only_in_training=True
    )

    P0: float = stated(0.2, "section 3.3", trains=False)
    Q: float = stated(0.01, "section 3.3", trains=False)
    R: float = stated(0.2, "section 3.3", trains=False, least=1e-12)

    def for_a_budget(self) -> Self:
        """With fixed cuts, the network would learn a few logs' sequences by heart."""
        return replace(super().for_a_budget(), fresh_cuts=True)

    def __post_init__(self) -> None:
        require_even_lanes(self.sequence, self.lanes)


@dataclass(frozen=True)
class Setup:
    label: Label = stated("to-cutoff", "section 2.1")
