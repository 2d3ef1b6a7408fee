"""The interface that every SOC estimator keeps."""

import dataclasses
import pkgutil
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np

from common.arrays import part
from common.errors import InputError
from common.estimators.domain import Domain
from common.estimators.model_files import ModelFiles
from common.estimators.portable import Portable
from common.measurements import Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.stream import Stream

SettingsT = TypeVar("SettingsT", bound=Any)
_BUDGET_EPOCHS = 20


class Estimator(ABC, Generic[SettingsT]):
    """Learns from labelled runs, then estimates SOC from measurements alone.

    The estimate at time t uses nothing after t, and never the reference SOC.
    """

    method: ClassVar[str]
    settings_type: ClassVar[Any]
    # Raise this when the same settings and data would train another model: it is in the key.
    recipe_version: ClassVar[int] = 1
    # The classes of earlier recipe versions, which their stored models open as.
    earlier: ClassVar[Mapping[int, str]] = {}
    # Whether the training runs may each count on a capacity of their own.
    takes_several_capacities: ClassVar[bool] = False
    # The nominal time of one update on one core. Budgets are counted in it, so it stays fixed.
    update_cost_s: ClassVar[float] = 0.0

    def __init__(self, settings: SettingsT | None = None, seed: int = 0) -> None:
        self.settings: SettingsT = self.settings_type() if settings is None else settings
        self.seed = seed
        self.history: dict[str, list[float]] = {}
        self.training_s = 0.0
        self._domain: Domain | None = None

    @property
    def domain(self) -> Domain:
        """What the model was trained on."""
        return self._require_fitted()

    def _require_fitted(self) -> Domain:
        if self._domain is None:
            raise InputError(f"This {self.method} estimator is not trained: call fit() first.")
        return self._domain

    def fit(
        self,
        runs: Sequence[Run],
        *,
        aside: Sequence[Run] = (),
        checkpoint: Checkpoint | None = None,
    ) -> Self:
        """Train on `runs`. No network weight is fitted to the runs `aside`."""
        started = time.process_time()
        checkpoint = checkpoint or Checkpoint(None)
        if len({run.capacity_ah for run in runs}) > 1 and not self.takes_several_capacities:
            raise InputError(f"For {self.method}, the training runs must have one capacity_ah.")
        self._domain = Domain.of(runs)
        try:
            self._fit(runs, aside, checkpoint)
        except BaseException:
            self._domain = None
            raise
        self.training_s = time.process_time() - started + checkpoint.resumed_s
        return self

    def estimate(self, measurements: Measurements, initial_soc: float | None = None) -> Array:
        """SOC for each sample. Methods with a filter start it from `initial_soc`, if given."""
        self._require_ready(initial_soc)
        return self._estimate(measurements, initial_soc)

    def estimate_many(
        self, logs: Sequence[Measurements], initial_socs: Sequence[float | None]
    ) -> list[Array]:
        """`estimate` for each log. Methods with a UKF filter them as one batch."""
        return [self.estimate(log, soc) for log, soc in zip(logs, initial_socs, strict=True)]

    def stream(self, initial_soc: float | None = None) -> Stream:
        """A fresh stream whose steps equal `estimate` on the same samples."""
        self._require_ready(initial_soc)
        return self._stream(initial_soc)

    def _require_ready(self, initial_soc: float | None) -> None:
        self._require_fitted()
        # Labels on a rated capacity stray a little outside 0 to 1; a percentage is far outside.
        if initial_soc is not None and not -0.5 <= initial_soc <= 1.5:
            raise InputError(f"initial_soc is a fraction from 0 to 1, not {initial_soc}.")

    def with_settings(self, **changes: Any) -> Self:
        """The same trained weights under other settings, such as another `lanes`."""
        files = self.to_files()
        card = files.card | {"settings": files.card["settings"] | changes}
        return self.from_files(ModelFiles(card, files.arrays))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `card.json` and `weights.npz` into `folder`."""
        self.to_files().write(Path(folder))

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """Read a model that `save` wrote. No code in the folder is run."""
        return cls.from_files(ModelFiles.read(Path(folder)))

    def to_files(self) -> ModelFiles:
        self._require_fitted()
        card = {
            "method": self.method,
            "settings": dataclasses.asdict(self.settings),
            "seed": self.seed,
            "recipe_version": self.recipe_version,
            "parameters": self.parameters,
            "training_cpu_s": round(self.training_s, 1),
            "trained_on": dataclasses.asdict(self.domain),
        }
        curves = {f"history/{name}": np.array(values) for name, values in self.history.items()}
        return ModelFiles(card, self._arrays() | curves)

    @classmethod
    def from_files(cls, files: ModelFiles) -> Self:
        card = files.card
        if card.get("method") != cls.method:
            raise InputError(f"{files.origin} holds {card.get('method')!r}, not {cls.method!r}.")
        version = card.get("recipe_version", 1)
        if isinstance(version, int) and version in cls.earlier:
            return cast(Self, pkgutil.resolve_name(cls.earlier[version]).from_files(files))
        if isinstance(version, int) and version > cls.recipe_version:
            raise InputError(f"{files.origin} is from a later {cls.method}. Upgrade soc-repro.")
        try:
            model = cls(cls.settings_type(**_with_tuples(card["settings"])), card["seed"])
            model._domain = Domain(**_with_tuples(card["trained_on"]))
            model.training_s = card["training_cpu_s"]
            model.history = {k: v.tolist() for k, v in part(files.arrays, "history").items()}
            model._restore(files.arrays)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"{files.origin} is damaged: its card and weights do not describe a "
                f"{cls.method} model ({type(error).__name__}: {error})."
            ) from error
        return model

    @property
    def parameters(self) -> int:
        """How many numbers were learnt."""
        return sum(values.size for values in self._arrays().values())

    @classmethod
    def settings_within(cls, core_s: float) -> SettingsT:
        """The method's settings for data of any size, with about this much training on one core."""
        settings = cls.settings_type()
        if not cls.update_cost_s:
            return settings
        updates = max(1, round(core_s / cls.update_cost_s / _BUDGET_EPOCHS))
        return dataclasses.replace(
            settings, epochs=_BUDGET_EPOCHS, updates_per_epoch=updates, cosine_decay=True
        )

    def _examples(self, samples: int) -> int:
        return samples

    def training_cost_s(self, samples: int) -> float:
        """Roughly how long one core takes to fit this many samples."""
        if not self.update_cost_s:
            return 3.0
        return 1 + self.update_cost_s * self.settings.updates(self._examples(samples))

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The networks by name, and the settings that run around them."""
        raise InputError(f"{self.method} has no network to export as LiteRT. Pass --format c.")

    def portable(self) -> Portable:
        """The whole estimator, for the exports as C and as NumPy."""
        raise InputError(
            f"This {self.method} model exists only for a paper's tables, and is not exported whole."
        )

    @abstractmethod
    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None: ...

    @abstractmethod
    def _estimate(self, measurements: Measurements, initial_soc: float | None) -> Array: ...

    @abstractmethod
    def _stream(self, initial_soc: float | None) -> Stream: ...

    @abstractmethod
    def _arrays(self) -> dict[str, Array]: ...

    @abstractmethod
    def _restore(self, arrays: dict[str, Array]) -> None: ...


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()}
