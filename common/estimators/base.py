"""The interface that every SOC estimator keeps."""

import dataclasses
import pkgutil
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np

from common.estimators import cards, temperature
from common.estimators.domain import Domain
from common.estimators.estimate import Estimate, Start
from common.estimators.model_files import ModelFiles
from common.estimators.pack import Pack
from common.estimators.portable import Portable
from common.measurements import Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.networks.recipe import Recipe
from common.settings import changed, free_after_training, in_words
from common.stream import Constants, Stream
from common.support.arrays import part
from common.support.errors import (
    InputError,
    TrainingError,
    as_number,
    as_whole_number,
    require_type,
)

SettingsT = TypeVar("SettingsT", bound=Any)


class Estimator(ABC, Generic[SettingsT]):
    """Learns from labelled runs, then estimates SOC from measurements alone.

    The estimate at time t uses nothing after t, and never the reference SOC.
    """

    method: ClassVar[str]
    settings_type: ClassVar[Any]
    # Raise this when the same settings and data would train another model: it is in the key.
    recipe_version: ClassVar[int] = 1
    # Whether the training runs may each count on a capacity of their own.
    takes_several_capacities: ClassVar[bool] = False
    # Whether it works only on the voltage of one cell, and not on a pack's.
    needs_cell_voltage: ClassVar[bool] = False
    # The nominal time of one update on one core. Budgets are counted in it, so it stays fixed.
    update_cost_s: ClassVar[float] = 0.0
    is_fine_tunable: ClassVar[bool] = False

    def __init__(self, settings: SettingsT | None = None, seed: int = 0) -> None:
        self.settings: SettingsT = self.settings_type() if settings is None else settings
        self.seed = as_whole_number("seed", seed, 0)
        self.history: dict[str, list[float]] = {}
        self.training_s = 0.0
        self._domain: Domain | None = None
        # `train` sets these: the pack that the logs came from, and what it found of the model.
        self.pack = Pack()
        self.report: dict[str, Any] | None = None
        # The card of the model that it began as, in brief.
        self.fine_tuned_from: dict[str, Any] | None = None
        # From `train`: a few voltages of each log that it has learnt, to know that log again.
        self.probes: list[dict[str, Any]] = []
        # Its temperature input is held within these, in training and ever after.
        self.temperature_range_c = temperature.UNLIMITED

    @classmethod
    def learns_temperature(cls) -> bool:
        """Whether a network takes it as it is. Tables over temperature end level by themselves."""
        return False

    @property
    def domain(self) -> Domain:
        """What the model was trained on."""
        return self._require_fitted()

    @property
    def is_trained(self) -> bool:
        return self._domain is not None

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
        warm_start: bool = False,
        callbacks: Sequence[Any] = (),
    ) -> Self:
        """Train on `runs`: from new weights, or with `warm_start` from the present ones.

        The runs `aside` are for validation, and no network weight is fitted to them. `callbacks`
        are Keras's.
        """
        started = time.process_time()
        runs, aside = _as_runs("runs", runs), _as_runs("aside", aside)
        if len({run.capacity_ah for run in runs}) > 1 and not self.takes_several_capacities:
            raise InputError(f"For {self.method}, the training runs must have one capacity_ah.")
        checkpoint = checkpoint or Checkpoint(None)
        checkpoint.callbacks, before = list(callbacks or ()), dict(vars(self))
        if warm_start:
            self.require_fine_tunable()
        try:
            self._begin(runs, warm_start, checkpoint.callbacks)
            self._fit(self._held(runs), self._held(aside), checkpoint)
        except BaseException as error:
            vars(self).clear()
            vars(self).update(before)  # A training that fails leaves the model as it was.
            highest_v = max((run.measurements.voltage_v.max() for run in runs), default=0)
            if isinstance(error, TrainingError) and self.needs_cell_voltage and highest_v > 10:
                raise TrainingError(
                    f"{self.method} needs the voltage of one cell, and these runs reach "
                    f"{highest_v:.0f} V. Divide it by the cells in series, as --series does."
                ) from error
            raise
        self.training_s = time.process_time() - started + checkpoint.resumed_s
        return self

    def _held(self, runs: Sequence[Run]) -> list[Run]:
        range_c = self.temperature_range_c
        return [replace(r, measurements=temperature.held(r.measurements, range_c)) for r in runs]

    def _begin(self, runs: Sequence[Run], warm_start: bool, callbacks: Sequence[Any]) -> None:
        if callbacks:
            raise InputError(f"{self.method} has no network for callbacks to follow.")
        self._domain, self.report, self.fine_tuned_from = Domain.of(runs), None, None
        self.probes = []

    def require_fine_tunable(self) -> None:
        if not self.is_fine_tunable:
            raise InputError(
                f"This {self.method} model has no network to fine-tune. Train it anew."
            )
        self._require_fitted()

    def estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        """All that the method gives for each log. Several logs at once are often quicker."""
        self._require_fitted()
        starts = list(map(_checked, starts))
        cells = map(self.pack.of_one_cell, map(_as_measurements, logs))
        return self._estimates(
            [temperature.held(c, self.temperature_range_c) for c in cells], starts
        )

    def estimate(self, measurements: Measurements, initial_soc: float | None = None) -> Array:
        """SOC for each sample. Methods with a filter start it from `initial_soc`, if given."""
        return self.estimates([measurements], [Start(initial_soc)])[0].soc

    def stream(self, initial_soc: float | None = None) -> Stream:
        """A fresh stream whose steps equal `estimate` on the same samples."""
        self._require_fitted()
        initial_soc = _checked(Start(initial_soc)).soc
        portable = self.portable()
        stream: Stream = (
            portable.stream(Constants(**portable.constants), initial_soc)
            if portable
            else self._stream(initial_soc)
        )
        if self.pack.series > 1:
            stream.cell_v = self.pack.cell_v
        stream.temperature_range_c = self.temperature_range_c
        return stream

    @classmethod
    def changed_settings(cls, settings: SettingsT, changes: Mapping[str, Any]) -> SettingsT:
        """`settings` with a user's changes, which are checked now and not in mid-training."""
        return changed(settings, changes)

    def with_settings(self, **changes: Any) -> Self:
        """A copy with other settings, and with the same weights if it is trained."""
        settings = self.changed_settings(self.settings, changes)
        if self._domain is None:
            return type(self)(settings, self.seed)
        free = free_after_training(settings, Recipe)
        fixed = {n: v for n, v in vars(settings).items() if n not in free}
        if differing := {n: v for n, v in fixed.items() if v != getattr(self.settings, n)}:
            raise InputError(
                f"The trained weights do not fit {in_words(differing)}. That needs a new network: "
                "pass it to api.new_estimator, or to train without --from. A trained model takes "
                f"changes only to {', '.join(free)}."
            )
        files = self.to_files()
        card = files.card | {"settings": dataclasses.asdict(settings)}
        return self.from_files(ModelFiles(card, files.arrays))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `card.json` and `weights.npz` into `folder`."""
        require_type("save", folder, str | PathLike, "the path of a folder")
        self.to_files().write(Path(folder))

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """Read a model that `save` wrote. No code in the folder is run."""
        return cls.from_files(ModelFiles.read(Path(folder)))

    def to_files(self) -> ModelFiles:
        self._require_fitted()
        card: dict[str, Any] = {
            "method": self.method,
            "settings": dataclasses.asdict(self.settings),
            "seed": self.seed,
            "recipe_version": self.recipe_version,
            "parameters": self.parameters,
            "training_cpu_s": round(self.training_s, 1),
            "trained_on": dataclasses.asdict(self.domain),
        }
        card |= {"pack": dataclasses.asdict(self.pack)} if self.pack.series > 1 else {}
        if self.learns_temperature():
            card["temperature_range_c"] = self.temperature_range_c
        card |= {"probes": self.probes} if self.probes else {}
        card |= {"report": self.report} if self.report else {}
        card |= {"fine_tuned_from": self.fine_tuned_from} if self.fine_tuned_from else {}
        curves = {f"history/{name}": np.array(values) for name, values in self.history.items()}
        return ModelFiles(card, self._arrays() | curves)

    @classmethod
    def from_files(cls, files: ModelFiles) -> Self:
        card = files.card
        if card.get("method") != cls.method:
            raise InputError(f"{files.origin} holds {card.get('method')!r}, not {cls.method!r}.")
        version = card.get("recipe_version", 1)
        earlier = isinstance(version, int) and cards.EARLIER.get((cls.method, version))
        if earlier and version != cls.recipe_version:
            return cast(Self, pkgutil.resolve_name(earlier).from_files(files))
        if isinstance(version, int) and version > cls.recipe_version:
            raise InputError(f"{files.origin} is from a later {cls.method}. Upgrade soc-repro.")
        try:
            card = cards.upgrade(card)
            model = cls(cls.settings_type(**_with_tuples(card["settings"])), card["seed"])
            model._domain = Domain(**_with_tuples(card["trained_on"]))
            model.fine_tuned_from, model.probes = card["fine_tuned_from"], card["probes"]
            model.training_s, model.report = card["training_cpu_s"], card["report"]
            model.pack = Pack(**card["pack"])
            if cls.learns_temperature():
                low_c, high_c = map(float, card["temperature_range_c"])
                model.temperature_range_c = low_c, high_c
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
        return cls.settings_type()

    def unseen_conditions(self) -> list[str]:
        """What the training runs lacked, in words."""
        low_c, high_c = map(round, self.domain.temperature_c)
        return [f"temperatures below {low_c} or above {high_c} °C"]

    def keras_model(self) -> Any:
        """The network as a plain `keras.Model` with its scaling inside. See `keras_inputs`."""
        raise InputError(f"{self.method} has no network to give as a Keras model.")

    def keras_inputs(self) -> str:
        """What `keras_model` takes and gives, and what lies outside it, in words."""
        return f"{self.method} has no network."

    def portable(self) -> Portable | None:
        """The whole estimator, for its stream and its exports, if it has a form in NumPy."""
        return None

    def _portable(self, stream: Any, constants: dict[str, Any], *c_sources: str | Path) -> Portable:
        return Portable(
            stream, constants | {"capacity_ah": float(self.domain.capacity_ah)}, c_sources
        )

    def _stream(self, initial_soc: float | None) -> Stream:
        """For a method with no `portable`."""
        raise InputError(f"{self.method} exists only for a paper's tables, and has no stream.")

    @abstractmethod
    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None: ...

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        """By default each log goes through a stream."""
        pairs = zip(logs, starts, strict=True)
        return [Estimate(self.stream(start.soc).follow(log)) for log, start in pairs]

    @abstractmethod
    def _arrays(self) -> dict[str, Array]: ...

    @abstractmethod
    def _restore(self, arrays: dict[str, Array]) -> None: ...


def _as_runs(name: str, given: Any) -> list[Run]:
    runs = list(given) if isinstance(given, Iterable) else [given] * (given is not None)
    if not all(isinstance(run, Run) for run in runs):
        raise InputError(f"fit's {name} are labelled Runs. To train on logs, call api.train.")
    return runs


def _as_measurements(given: Any) -> Measurements:
    """A `Run` holds them, and a `Log` gives them."""
    found = getattr(given, "measurements", given)
    found = found() if callable(found) else found
    require_type(
        "estimate", found, Measurements, "Measurements, a Run or a Log (api.estimate takes a path)"
    )
    return cast(Measurements, found)


def _checked(start: Start) -> Start:
    soc, capacity_ah = (
        value if value is None else as_number(f"initial_{name}", value)
        for name, value in start._asdict().items()
    )
    # Labels on a rated capacity stray a little outside 0 to 1; a percentage is far outside.
    if soc is not None and not -0.5 <= soc <= 1.5:
        raise InputError(f"initial_soc is a fraction from 0 to 1, not {soc}.")
    if capacity_ah is not None and not 0 < capacity_ah < np.inf:
        raise InputError(f"initial_capacity_ah must be above 0, not {capacity_ah}.")
    return Start(soc, capacity_ah)


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()}
