"""The interface that every SOC estimator keeps."""

import dataclasses
import pkgutil
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import numpy as np

from common.arrays import part
from common.console import say
from common.errors import InputError, TrainingError, as_number, as_whole_number, require_type
from common.estimators import temperature
from common.estimators.domain import Domain
from common.estimators.estimate import Estimate, Start
from common.estimators.model_files import ModelFiles
from common.estimators.pack import Pack
from common.estimators.portable import Portable
from common.measurements import Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.networks.recipe import Recipe
from common.settings import about, changed, free_after_training, in_words
from common.stream import Constants, Stream

SettingsT = TypeVar("SettingsT", bound=Any)
_BUDGET_EPOCHS = 20
_SAME_PERIOD = 0.1
# How the name of an exported Keras model begins.
KERAS_NAME = "soc_repro_"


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
    # Whether it works only on the voltage of one cell, and not on a pack's.
    needs_cell_voltage: ClassVar[bool] = False
    # The nominal time of one update on one core. Budgets are counted in it, so it stays fixed.
    update_cost_s: ClassVar[float] = 0.0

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
    def recipe(self) -> int:
        """The recipe version that it was trained by."""
        return self.recipe_version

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
        are Keras's, and are called around each epoch.
        """
        started = time.process_time()
        runs, aside = _as_runs("runs", runs), _as_runs("aside", aside)
        if len({run.capacity_ah for run in runs}) > 1 and not self.takes_several_capacities:
            raise InputError(f"For {self.method}, the training runs must have one capacity_ah.")
        checkpoint = checkpoint or Checkpoint(None)
        checkpoint.callbacks = self._checked_callbacks(callbacks)
        domain, before = Domain.of(runs), dict(vars(self))
        try:
            if warm_start:
                self._begin_fine_tuning(domain)
            else:
                self._begin_anew(domain)
            if self.learns_temperature():
                self.temperature_range_c = range_c = temperature.range_to_learn_c(
                    runs,
                    self.settings.least_ambient_span_c,
                    self.temperature_range_c if warm_start else None,
                )
                runs, aside = (
                    [replace(r, measurements=temperature.held(r.measurements, range_c)) for r in rs]
                    for rs in (runs, aside)
                )
            self._fit(runs, aside, checkpoint)
        except BaseException as error:
            vars(self).clear()
            vars(self).update(before)  # A training that fails leaves the model as it was.
            highest_v = domain.voltage_v[1]
            if isinstance(error, TrainingError) and self.needs_cell_voltage and highest_v > 10:
                raise TrainingError(
                    f"{self.method} needs the voltage of one cell, and these runs reach "
                    f"{highest_v:.0f} V. Divide it by the cells in series, as --series does."
                ) from error
            raise
        self.training_s = time.process_time() - started + checkpoint.resumed_s
        return self

    def _checked_callbacks(self, callbacks: Sequence[Any]) -> list[Any]:
        listed = list(callbacks or ())
        if listed:
            from common.networks.callbacks import require_callbacks

            self._require_a_network("for callbacks to follow")
            require_callbacks(listed)
        return listed

    def _require_a_network(self, purpose: str) -> None:
        if not isinstance(self.settings, Recipe):
            raise InputError(f"{self.method} has no network {purpose}.")

    def _forget_networks(self) -> None:
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(self, name)

    def _begin_anew(self, domain: Domain) -> None:
        if self._domain and isinstance(self.settings, Recipe):
            say("Note: fit() starts from new weights. To go on from these, pass warm_start=True.")
        self._forget_networks()
        self._domain, self.report, self.fine_tuned_from, self.probes = domain, None, None, []

    @classmethod
    def is_fine_tunable(cls) -> bool:
        return cls._to_capacity is not Estimator._to_capacity

    def require_fine_tunable(self) -> None:
        self._require_a_network("to fine-tune. Train it anew")
        self._require_fitted()
        if not self.is_fine_tunable():
            raise InputError(f"This {self.method} model cannot be fine-tuned. Train it anew.")

    def _begin_fine_tuning(self, domain: Domain) -> None:
        self.require_fine_tunable()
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
        found = changed(settings, changes)
        if "least_ambient_span_c" in changes and not cls.learns_temperature():
            raise InputError(f"{cls.method} has no use for least_ambient_span_c.")
        if isinstance(found, Recipe) and changes.keys() & {"loss", "optimiser"}:
            from common.networks.objectives import require_known

            require_known(found, cls.settings_type.loss)
        return found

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
            "recipe_version": self.recipe,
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
        if isinstance(version, int) and version in cls.earlier:
            return cast(Self, pkgutil.resolve_name(cls.earlier[version]).from_files(files))
        if isinstance(version, int) and version > cls.recipe_version:
            raise InputError(f"{files.origin} is from a later {cls.method}. Upgrade soc-repro.")
        try:
            known = about(cls.settings_type).items()
            given = {name: each.was for name, each in known if each.was is not None}
            model = cls(cls.settings_type(**given | _with_tuples(card["settings"])), card["seed"])
            model.fine_tuned_from = card.get("fine_tuned_from")
            model.probes = card.get("probes", [])
            model._domain = Domain(**_with_tuples(card["trained_on"]))
            model.training_s = card["training_cpu_s"]
            if cls.learns_temperature():
                low_c, high_c = map(float, card.get("temperature_range_c") or _seen_c(card))
                model.temperature_range_c = low_c, high_c
            model.pack, model.report = Pack(**card.get("pack", {})), card.get("report")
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
        return replace(
            settings, epochs=_BUDGET_EPOCHS, updates_per_epoch=updates, cosine_decay=True
        )

    def _examples(self, samples: int) -> int:
        return samples

    def training_cost_s(self, samples: int) -> float:
        """Roughly how long one core takes to fit this many samples."""
        if not self.update_cost_s:
            return 3.0
        batches = self.settings.batch_size / self.settings_type.batch_size
        return 1 + self.update_cost_s * batches * self.settings.updates(self._examples(samples))

    def unseen_conditions(self) -> list[str]:
        """What the training runs lacked, in words."""
        low_c, high_c = map(round, self.domain.temperature_c)
        return [f"temperatures below {low_c} or above {high_c} °C"]

    def regressors(self) -> list[Any]:
        """The Keras networks that `estimate` runs."""
        return []

    @property
    def keras_name(self) -> str:
        return KERAS_NAME + self.method.replace("-", "_")

    def keras_model(self) -> Any:
        """The network as a plain `keras.Model` with its scaling inside. See `keras_inputs`."""
        self._require_a_network("to give as a Keras model")
        self._require_fitted()
        return self.litert_parts()[0]["model"].keras_model(self.keras_name)

    def keras_inputs(self) -> str:
        """What `keras_model` takes and gives, and what lies outside it, in words."""
        return "It takes the features that the LiteRT export lists. Any filter is not in it."

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The networks by name, and the settings that run around them."""
        raise InputError(f"{self.method} has no network to export as LiteRT. Pass --format c.")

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


class BandedEstimator(Estimator[SettingsT]):
    """A method whose estimates have a standard deviation."""

    def estimate_with_sigma(
        self, measurements: Measurements, initial_soc: float | None = None
    ) -> tuple[Array, Array]:
        """SOC and its standard deviation for each sample. The 95 % band is ± 1.96 sigma."""
        (found,) = self.estimates([measurements], [Start(initial_soc)])
        return found.soc, cast(Array, found.sigma)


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


def _seen_c(card: dict[str, Any]) -> temperature.Range:
    """For a card that names no range: that of all its trainings."""
    before = card.get("fine_tuned_from")
    ends_c = [
        *temperature.around(card["trained_on"]["temperature_c"]),
        *(_seen_c(before) if before else ()),
    ]
    return min(ends_c), max(ends_c)


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()}
