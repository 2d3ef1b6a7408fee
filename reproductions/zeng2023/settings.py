"""Every setting with its source. `others` are the values that the sweep tries."""

from dataclasses import dataclass
from typing import Literal

from common.datasets.labels import Label
from common.networks.recipe import Recipe
from common.normalisation import Scaling
from common.settings import chosen, stated

START_PERCENT = 80  # Section 3.2.
# Our choice, as for `Settings.Q`: the power of ten that brings our UKF closest to the paper's.
A123_Q = (1e-8, 1e-6)
CHARGE_NOISE_V = CHARGE_NOISE_A = 0.005  # Our choice: section 4.2 does not say how much it adds.
CHARGE_PERIOD_S = 10.0  # Our choice: it makes the slow charge as long as a drive cycle.


@dataclass(frozen=True)
class Settings(Recipe):
    """The paper gives no network sizes, no training settings and no UKF variances."""

    window: int = chosen(10, "samples that each network sees", others=(20, 50))
    units: int = chosen(32, "in each LSTM layer", others=(16,))
    scaling: Scaling = stated("unit", "equation 18")
    split_at_random: bool = chosen(
        True, "false trains on a run's first 70 %", others=(False,), only_in_training=True
    )

    epochs: int = chosen(40, "for each of the two networks", others=(80,))
    batch_size: int = chosen(64, others=(256,))
    loss: str = chosen("mse", others=("mae",))
    optimiser: str = chosen("Adam", others=("RMSprop",))
    learning_rate: float = chosen(1e-3, others=(1e-2,))
    shuffle: bool = chosen(True)
    cosine_decay: bool = chosen(False, "the paper names none")
    l2: float = chosen(0.0, "the paper names none")
    clip_norm: float = chosen(0.0, "the paper names none")
    keep_best: bool = chosen(False, "the paper names none")

    # "equation-15", or "slow-legs" on the A123 cell, is that OCV curve, with RLS on the drive cycle
    # among `aside`. "fitted" is for your own logs: least squares for the curve and the circuit, on
    # the training runs nearest 25 °C.
    ocv: Literal["fitted", "equation-15", "slow-legs"] = stated(
        "equation-15", "section 3.1", outside_tables="fitted", only_in_training=True
    )
    steep_ends: bool = chosen(
        False,
        "a fitted OCV curve goes on beyond its runs at its mean slope or more",
        outside_tables=True,
        only_in_training=True,
    )
    settling_samples: int = chosen(
        100,
        "of the RLS, left out of section 3.1's mean",
        others=(0,),
        least=0,
        only_in_training=True,
    )
    known_start: bool = stated(
        True,
        "section 3.2",
        "the UKF starts at the true SOC",
        outside_tables=False,
        only_in_training=True,
    )
    P0: tuple[float, float] = chosen((1e-2, 1e-4), "the UKF's initial variances", least=1e-20)
    Q: tuple[float, float] = chosen(
        (1e-5, 1e-6), "process noise, to match Table 3's UKF", others=(A123_Q,), after_a_test=True
    )
    R: float = chosen(1e-2, "in V², as for Q", others=(1e-3,), after_a_test=True, least=1e-12)


@dataclass(frozen=True)
class Setup:
    label: Label = stated("nominal-start", "section 3.2", "counted charge, from 0.8")
