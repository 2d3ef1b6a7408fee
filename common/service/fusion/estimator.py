"""Training `fusion`, storing it, and running it on whole logs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any, ClassVar, Literal, cast

import numpy as np

from common.circuits.tabulated import Cell, shares
from common.circuits.tabulated_fit import fit_cell
from common.estimators.estimate import Estimate, Start
from common.estimators.networked import BandedEstimator
from common.estimators.portable import Portable, beside
from common.measurements import Array, Measurements, Run
from common.networks.checkpoint import Checkpoint
from common.networks.recipe import Recipe
from common.service.fusion.constants import constants
from common.service.fusion.examples import draw_examples
from common.service.fusion.filter_bank import LEAST_ERROR_V2
from common.service.fusion.priors import BankNoise
from common.service.fusion.sensors import Limits, usual_ohms
from common.service.fusion.signals import Signals
from common.service.fusion.stream import OUTPUTS, FusionStream
from common.service.fusion.switch_on import SwitchOn
from common.service.fusion.trust import Trust
from common.service.fusion.trust_fit import fit_trust, loads_lacking
from common.service.fusion.voltage import VoltageModel, network_knots
from common.settings import chosen
from common.stream import Constants, chunks
from common.support.status import Status

_LOGS_AT_ONCE = 64
# The spread of currents that pins a resistance down, and a small cell's usual drop at 1 C.
_PINNING_C, _USUAL_DROP_V = 0.1, 0.08


@dataclass(frozen=True)
class Settings(Recipe):
    epochs: int = 20
    updates_per_epoch: int = 300
    batch_size: int = 256
    learning_rate: float = 5e-3
    cosine_decay: bool = True
    loss: Literal["gaussian-curve"] = "gaussian-curve"
    clip_norm: float = 1.0
    l2: float = 1e-4
    averages_s: tuple[float, ...] = chosen((5, 20, 80, 300, 1200), least=0.1, most=86_400)
    units: int = 48
    # Each learns its variance on the runs that the others learn their mean on.
    members: int = chosen(3, least=2)
    examples: int = chosen(120_000, only_in_training=True, least=100)
    offset_noise_c: float = chosen(0.01, only_in_training=True, most=1)
    temperature_noise_c: float = chosen(1.0, only_in_training=True, most=50)
    # The filter first corrects itself about this often, on the means since it last did.
    update_s: float = chosen(10.0, least=0.1, most=120)
    least_sigma_v: float = chosen(0.001, trains=False, least=1e-5, most=0.1)


class Fusion(BandedEstimator[Settings]):
    method = "fusion"
    settings_type = Settings
    recipe_version = 5
    takes_several_capacities = needs_cell_voltage = True
    update_cost_s = 0.003
    most_updates_per_epoch = Settings.updates_per_epoch
    voltage: VoltageModel
    # It is stored with a model, which so keeps its estimates if these defaults change.
    noise: BankNoise
    limits: Limits
    trust: Trust
    trust_type: ClassVar[Any] = Trust

    @property
    def _every(self) -> int:
        return max(1, round(self.settings.update_s / self.domain.period_s))

    def _signals(self, cell: Cell) -> Signals:
        return Signals(cell, self.domain.capacity_ah, np.array(self.settings.averages_s, float))

    def _regressor(self, signals: Signals) -> Any:
        """The Keras side, which only training and the LiteRT export need."""
        from common.networks.network import Architecture
        from common.service.fusion.network import CurveRegressor, build_network

        s, knots = self.settings, len(network_knots(signals.cell.socs))
        sizes = signals.feature_count, s.units, s.members, knots
        return CurveRegressor(Architecture(build_network, sizes), "z-score", length=1)

    def _trained(self, signals: Signals) -> Any:
        """The Keras side with today's weights, and its outputs on the knots of `signals`."""
        regressor, (*hidden, output) = self._regressor(signals), self.voltage.layers
        then, now = (network_knots(each.cell.socs) for each in (self.voltage.signals, signals))
        regressor.scaler = self.voltage.scaler
        regressor.set_layers([*hidden, output @ np.kron(np.eye(2), shares(now, then).T)])
        return regressor

    def _to_capacity(self, ratio: float) -> None:
        signals = self._signals(self.voltage.signals.cell.in_parallel(ratio))
        self.voltage = replace(self.voltage, signals=signals)
        self.limits = self.limits._replace(possible_a=ratio * self.limits.possible_a)

    def keras_inputs(self) -> str:
        return (
            f"It takes (batch, {self.voltage.signals.feature_count}): the features of "
            "common/service/fusion/signals.py. It gives (batch, members, 2, knots): voltage "
            "corrections in 10 mV, and their log variances. The circuit and the filters, which "
            "give the SOC, are not in it."
        )

    def _fit(self, runs: Sequence[Run], aside: Sequence[Run], checkpoint: Checkpoint) -> None:
        if self.fine_tuned_from and not self.settings.learning_rate:
            return  # The circuit learns nothing either.
        cell, fades = fit_cell(runs, self.domain.capacity_ah)
        signals, s = self._signals(cell), self.settings
        features, targets, *first = draw_examples(runs, fades, signals, self._every, s, self.seed)
        regressor = self._trained(signals) if self.fine_tuned_from else self._regressor(signals)
        self.history = regressor.fit(
            features, targets, np.arange(len(targets)), None, s, self.seed, checkpoint
        )
        limits = np.stack([features.min(axis=0), features.max(axis=0)])
        network = regressor.scaler, regressor.layers(), limits
        self.voltage = VoltageModel(signals, *network, s.least_sigma_v, SwitchOn.fit(*first))
        self._fit_trust(runs)

    def _fit_trust(self, runs: Sequence[Run]) -> None:
        signals, limits = self.voltage.signals, Limits.around(self.domain)
        trust, missing_v = Trust(), 0.0
        # With one current at each SOC, part of the resistive drop may have gone into the OCV. So
        # only that very current is seen, and the error under any other is larger.
        if one_current := _current_spread_c(runs, signals.capacity_ah) < _PINNING_C:
            missing_v = max(_USUAL_DROP_V - usual_ohms(signals.cell).min() * signals.capacity_ah, 0)
            trust = trust._replace(lasting_v=trust.lasting_v + missing_v)
        self.noise = BankNoise()
        self.trust = fit_trust(runs, signals, self._every, trust, one_current)
        # The sensors are held against each other through that resistance.
        self.limits = limits._replace(
            stuck_v=limits.stuck_v + 10 * missing_v, leap_v=limits.leap_v + 10 * missing_v
        )

    def unseen_conditions(self) -> list[str]:
        return [*loads_lacking(self.trust, self.voltage.signals), *super().unseen_conditions()]

    def _estimates(self, logs: Sequence[Measurements], starts: Sequence[Start]) -> list[Estimate]:
        portable = self.portable()
        K, new_tracker = Constants(**portable.constants), portable.stream.tracker
        found: list[list[Array]] = [[] for _ in logs]
        if len(logs) > 1 and all(log.shares_load_with(logs[0]) for log in logs):
            # The networks never see the voltage, so the cells of a pack need them only once.
            tracker = new_tracker(K, starts, logs=1)
            for pieces in zip(*map(chunks, logs), strict=True):
                interval_s, _, current_a, temperature_c = pieces[0]
                cells_v = np.column_stack([piece[1] for piece in pieces])
                (cells,) = tracker.follow([(interval_s, cells_v, current_a, temperature_c)])
                for parts, values in zip(found, cells, strict=True):
                    parts.append(values)
        else:
            order = sorted(range(len(logs)), key=lambda index: -len(logs[index]))
            for first in range(0, len(order), _LOGS_AT_ONCE):
                batch = order[first : first + _LOGS_AT_ONCE]
                tracker = new_tracker(K, [starts[index] for index in batch], len(batch))
                for pieces in zip_longest(*(chunks(logs[index]) for index in batch)):
                    going_on = [(p[0], p[1, :, None], p[2], p[3]) for p in pieces if p is not None]
                    for index, (values,) in zip(batch, tracker.follow(going_on), strict=False):
                        found[index].append(values)
        named: Any = (dict(zip(OUTPUTS, np.hstack(parts), strict=True)) for parts in found)
        return [Estimate(**each | {"status": each["status"].astype(int)}) for each in named]

    def estimate_with_capacity(
        self,
        measurements: Measurements,
        initial_soc: float | None = None,
        initial_capacity_ah: float | None = None,
    ) -> tuple[Array, Array, Array]:
        """SOC, its standard deviation, and the cell's capacity in Ah, for each sample."""
        (found,) = self.estimates([measurements], [Start(initial_soc, initial_capacity_ah)])
        return found.soc, cast(Array, found.sigma), cast(Array, found.capacity_ah)

    def _arrays(self) -> dict[str, Array]:
        fitted = self.voltage.signals.cell.arrays() | self.voltage.arrays()
        return fitted | self.noise.arrays() | self.limits.arrays() | self.trust.arrays()

    def _restore(self, arrays: dict[str, Array]) -> None:
        signals = self._signals(Cell.from_arrays(arrays))
        self.voltage = VoltageModel.from_arrays(signals, arrays, self.settings.least_sigma_v)
        self.noise, self.limits = BankNoise.from_arrays(arrays), Limits.from_arrays(arrays)
        self.trust = self.trust_type.from_arrays(arrays)

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        regressor = self._trained(self.voltage.signals)
        around = {
            name: np.asarray(value).tolist()
            for name, value in self.portable().constants.items()
            if not name.startswith("layer_")
        }
        # Each format has constants that a program for the one before would ignore.
        settings = {"format_version": self.recipe_version, "constants": around}
        return {"model": regressor}, settings | {"status_bits": {s.name: s.value for s in Status}}

    def portable(self) -> Portable:
        numbers = constants(self.voltage, self.noise, self.limits, self._every)
        numbers |= self.trust.arrays() | {
            "places": len(self.trust.places),
            "least_error_v2": LEAST_ERROR_V2,
        }
        names = "sensors", "filters", "filter_bank", "voltage", "state", "trust", "stream"
        sources = (beside(__file__, name) for name in names)
        return self._portable(FusionStream, numbers, "tabulated", "lags", *sources)


def _current_spread_c(runs: Sequence[Run], capacity_ah: float) -> float:
    """The standard deviation of the current at a typical SOC."""
    soc = np.concatenate([run.soc for run in runs])
    rate_c = np.concatenate([run.measurements.current_a for run in runs]) / capacity_ah
    tenth = np.minimum((soc - soc.min()) / np.ptp(soc) * 10, 9).astype(int)
    return float(np.median([rate_c[tenth == k].std() for k in np.unique(tenth)]))
