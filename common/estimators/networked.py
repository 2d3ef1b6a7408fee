"""What an estimator with a Keras network adds: callbacks, fine-tuning, budgets and exports."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, cast

from common.estimators import temperature
from common.estimators.base import Estimator, SettingsT
from common.estimators.domain import Domain
from common.estimators.estimate import Start
from common.measurements import Array, Measurements, Run
from common.support.console import say
from common.support.errors import InputError

_BUDGET_EPOCHS = 20
_SAME_PERIOD = 0.1
# How the name of an exported Keras model begins.
KERAS_NAME = "soc_repro_"


class Networked(Estimator[SettingsT]):
    """Its settings are a `Recipe`."""

    is_fine_tunable = True
    # For a network that has settled by then, whatever the budget.
    most_updates_per_epoch: ClassVar[int] = 0

    @classmethod
    def changed_settings(cls, settings: SettingsT, changes: Mapping[str, Any]) -> SettingsT:
        found = super().changed_settings(settings, changes)
        if "least_ambient_span_c" in changes and not cls.learns_temperature():
            raise InputError(f"{cls.method} has no use for least_ambient_span_c.")
        if changes.keys() & {"loss", "optimiser"}:
            from common.networks.objectives import require_known

            require_known(found, cls.settings_type.loss)
        return found

    @classmethod
    def settings_within(cls, core_s: float) -> SettingsT:
        settings = cls.settings_type()
        if not cls.update_cost_s:
            return settings
        updates = max(1, round(core_s / cls.update_cost_s / _BUDGET_EPOCHS))
        updates = min(updates, cls.most_updates_per_epoch or updates)
        sized = replace(settings, epochs=_BUDGET_EPOCHS, updates_per_epoch=updates)
        return sized.for_a_budget()

    def _begin(self, runs: Sequence[Run], warm_start: bool, callbacks: Sequence[Any]) -> None:
        if callbacks:
            from common.networks.callbacks import require_callbacks

            require_callbacks(callbacks)
        if warm_start:
            self._begin_fine_tuning(Domain.of(runs))
        else:
            if self.is_trained:
                say("Note: fit() starts from new weights. To keep these, pass warm_start=True.")
            self._forget_networks()
            super()._begin(runs, warm_start, ())
        if self.learns_temperature() and (self.settings.learning_rate or not warm_start):
            before_c = self.temperature_range_c if warm_start else None
            least_c = self.settings.least_ambient_span_c
            self.temperature_range_c = temperature.range_to_learn_c(runs, least_c, before_c)

    def _forget_networks(self) -> None:
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(self, name)

    def _begin_fine_tuning(self, domain: Domain) -> None:
        files, was = self.to_files(), self.domain
        # On copies, so that the networks of before stay whole.
        self._forget_networks()
        self._restore(files.arrays)
        kept = ("settings", "seed", "trained_on", "fine_tuned_from")
        self.fine_tuned_from = {"weights_sha256": files.weights_sha256()} | {
            name: files.card[name] for name in kept if name in files.card
        }
        is_same_period = abs(domain.period_s / was.period_s - 1) <= _SAME_PERIOD
        self._domain = replace(domain, period_s=was.period_s) if is_same_period else domain
        self.report = None
        self._to_capacity(domain.capacity_ah / was.capacity_ah)

    def _to_capacity(self, ratio: float) -> None:
        """Make it answer a cell of `ratio` times the capacity as it did, at the same C-rates."""
        raise NotImplementedError

    def regressors(self) -> list[Any]:
        """The Keras networks that `estimate` runs."""
        return []

    @property
    def keras_name(self) -> str:
        return KERAS_NAME + self.method.replace("-", "_")

    def keras_model(self) -> Any:
        self._require_fitted()
        return self.litert_parts()[0]["model"].keras_model(self.keras_name)

    def keras_inputs(self) -> str:
        return "It takes the features that the LiteRT export lists. Any filter is not in it."

    @abstractmethod
    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The networks by name, and the settings that run around them."""


class BandedEstimator(Networked[SettingsT]):
    """A method whose estimates have a standard deviation."""

    def estimate_with_sigma(
        self, measurements: Measurements, initial_soc: float | None = None
    ) -> tuple[Array, Array]:
        """SOC and its standard deviation for each sample. The 95 % band is ± 1.96 sigma."""
        (found,) = self.estimates([measurements], [Start(initial_soc)])
        return found.soc, cast(Array, found.sigma)
