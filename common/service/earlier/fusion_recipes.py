"""`fusion` of recipes 2 to 4: today's filters, with the constants that each model stored."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from common.estimators.model_files import ModelFiles
from common.estimators.portable import Portable, Released, beside
from common.measurements import Array, Run
from common.service.earlier import fusion_loads
from common.service.fusion import Fusion, estimator
from common.service.fusion.constants import constants
from common.service.fusion.priors import BankNoise

_NEVER = 1e9
# The C's constants that later went, each after the one that it followed in the release.
_FOLLOWING = {
    "soc_variance": {"fade_variance": 1e-6},
    "believed_v2": {"lone_sigmas": 3.0, "contradicted_doubt_c": 0.7},
}
_RETIRED = "fade_variance", "lone_sigmas", "contradicted_doubt_c"
# The two fields have one size, and either value of the old one reads as no misfit.
_WORDS = (
    "The mean square of the sound system's residuals. */\n    float misfit;",
    "The voltage leaves the SOC wide open, so each block looks for it afresh. */\n    int lost;",
)


def _in_released_order(today: Mapping[str, Any], following: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in today.items():
        found |= {name: value} | following.get(name, {})
    return found


class Recipe4(Fusion):
    recipe_version = 4
    # What its models lack.
    later: ClassVar[dict[str, Any]] = {"warmer_share": 1 / 3} | {
        name: value for name, value in BankNoise().arrays().items() if "misfit" in name
    }

    @classmethod
    def from_files(cls, files: ModelFiles) -> Any:
        """A job that fine-tunes it also opens the result, which is of today's recipe."""
        is_own = files.card.get("recipe_version") == cls.recipe_version
        return super().from_files(files) if is_own else Fusion.from_files(files)

    def _restore(self, arrays: dict[str, Array]) -> None:
        self._stored = {name: v for name, v in arrays.items() if not name.startswith("history/")}
        super()._restore(self.later | arrays)

    def _arrays(self) -> dict[str, Array]:
        today = super()._arrays()
        return {name: today.get(name, values) for name, values in self._stored.items()}

    def _fit_trust(self, runs: Sequence[Run]) -> None:
        """This ends a training, which is always today's."""
        super()._fit_trust(runs)
        self.__class__ = Fusion  # type: ignore[assignment]

    def portable(self) -> Portable:
        today = super().portable()
        following = _FOLLOWING | {"noise_straight_sigma": {"noise_lost_sigma": 0.2}}
        numbers = _in_released_order(today.constants, following) | self._arrays()
        released = Released(self.later, (*_RETIRED, "noise_lost_sigma"), _WORDS)
        return replace(today, constants=numbers, released=released)


class Recipe3(Recipe4):
    """Its state has no room for a misfit, and its `trust` is a table of loads."""

    recipe_version = 3
    trust_type = fusion_loads.Loads
    trust: Any
    # At the values that switch each off.
    later: ClassVar[dict[str, Any]] = (
        {"warmer_share": 1, "noise_misfit_widening": 0, "noise_misfit_v": (_NEVER, _NEVER)}
        | {"noise_doubt_times_s": (1, 1), "limit_noise_v": 0.003, "limit_noise_c": 0}
        | dict.fromkeys(("noise_misfit_resistance", "noise_known_sigma"), _NEVER)
        | dict.fromkeys(("limit_possible_a", "limit_longest_s"), _NEVER)
    )

    def unseen_conditions(self) -> list[str]:
        return super(Fusion, self).unseen_conditions()

    def portable(self) -> Portable:
        def of_the_loads(names: str) -> dict[str, Array]:
            return {n: np.asarray(getattr(fusion_loads, n.upper()), float) for n in names.split()}

        following = _FOLLOWING | {
            "update_every": {"steady_rates": len(fusion_loads.STEADY_RATES_C)},
            "blind_v2": of_the_loads(
                "steady_rates_c activity_time_s step_noise_c activity_range young_s"
            ),
            "believed_v2": _FOLLOWING["believed_v2"] | of_the_loads("unseen_discount"),
            "clearing_v": {"stuck_noise_v": self.limits.noise_v},
            "switch_on": {"unseen_loads": self.trust.unseen_loads},
            "noise_contradiction_sigmas": self.trust.arrays(),
        }
        today = constants(self.voltage, self.noise, self.limits, self._every)
        numbers = _in_released_order(today, following) | self._arrays()
        own = {name: beside(__file__, f"fusion_{name}") for name in ("filters", "state", "loads")}
        names = "sensors", "filters", "filter_bank", "voltage", "state", "loads", "stream"
        sources = (own.get(name, beside(estimator.__file__, name)) for name in names)
        found = self._portable(fusion_loads.LoadsStream, numbers, "tabulated", "lags", *sources)
        return replace(found, released=Released(Recipe3.later, (*_RETIRED, "stuck_noise_v")))


class Recipe2(Recipe3):
    """It has no filter for a worn cell, and does not watch its sensors."""

    recipe_version = 2
    later: ClassVar[dict[str, Any]] = (
        Recipe3.later
        | {"noise_worn": (0,) * 5, "noise_contradiction_sigmas": _NEVER}
        | dict.fromkeys(("noise_knee_slope_v", "noise_straight_sigma"), _NEVER)
        | dict.fromkeys(("limit_stuck_v", "limit_leap_v"), _NEVER)
        | dict.fromkeys(("limit_possible_v", "limit_possible_c"), (-_NEVER, _NEVER))
    )
