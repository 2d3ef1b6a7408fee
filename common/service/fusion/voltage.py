"""The voltage that `fusion` expects at every SOC: the fitted cell's, corrected by an ensemble."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.circuits.tabulated import ELEMENTS, HYSTERESIS, OCV, R1, shares
from common.measurements import Array
from common.networks.steps import dense, silu
from common.normalisation import Scaler
from common.service.fusion.signals import TEMPERATURE, Signals
from common.service.fusion.switch_on import SwitchOn
from common.stream import Shared

# The network's outputs are in this unit.
UNIT_V = 0.01
LOG_VARIANCE_LIMIT = 8.0
# The response to a current offset is the slope between plus and minus this.
PROBE_OFFSET_C = 0.03
# The sigma grows by its own size for each so many degrees or C outside the training range, and by
# the whole resistive drop for each so many degrees.
STRANGE_C, STRANGE_RATE_C, STRANGE_DROP_C = 3.0, 0.2, 15.0
# Beyond the training runs' SOCs the sigma grows by this for each unit of SOC.
STRANGE_V_PER_SOC = 0.3
_LAYERS = ("layer_1", "layer_2", "layer_out")


def network_knots(socs: Array) -> Array:
    """Every second of the cell's own knots."""
    return socs[1:-1:2]


@dataclass(frozen=True, eq=False)
class VoltageModel(Shared):
    signals: Signals
    scaler: Scaler
    # Each of shape (members, inputs + 1, outputs), with the bias as the last row.
    layers: list[Array]
    # The lowest and the highest of each feature in training. The network sees none beyond them.
    limits: Array
    least_sigma_v: float
    switch_on: SwitchOn
    # A degree above the training range counts this much, as the resistance can only fall there.
    warmer_share: float = 1 / 3

    def arrays(self) -> dict[str, Array]:
        inputs = {"input_offset": self.scaler.offset, "input_gain": self.scaler.gain}
        inputs |= {"input_limits": self.limits, "switch_on": self.switch_on.table}
        inputs["warmer_share"] = np.array(self.warmer_share)
        return inputs | dict(zip(_LAYERS, self.layers, strict=True))

    @classmethod
    def from_arrays(
        cls, signals: Signals, arrays: dict[str, Array], least_sigma_v: float
    ) -> "VoltageModel":
        layers, inputs = [arrays[name] for name in _LAYERS], signals.feature_count
        (members, _, units), outputs = layers[0].shape, 2 * len(network_knots(signals.cell.socs))
        sizes = [(inputs, units), (units, units), (units, outputs)]
        expected = [(inputs,), (inputs,), (2, inputs), (3, 4, 2), ()]
        expected += [(members, rows + 1, columns) for rows, columns in sizes]
        scaler = Scaler(arrays["input_offset"], arrays["input_gain"])
        rest = least_sigma_v, SwitchOn(arrays["switch_on"]), float(arrays["warmer_share"])
        model = cls(signals, scaler, layers, arrays["input_limits"], *rest)
        if [values.shape for values in model.arrays().values()] != expected:
            raise ValueError("the weights do not have the architecture's shapes")
        return model

    @cached_property
    def spreading(self) -> Array:
        """From the network's knots to the cell's."""
        socs = self.signals.cell.socs
        return shares(socs, network_knots(socs)).T

    @cached_property
    def beyond_v(self) -> Array:
        socs = self.signals.cell.socs
        return np.asarray(STRANGE_V_PER_SOC * np.abs(socs - np.clip(socs, socs[1], socs[-2])))

    def members(self, features: Array) -> Array:
        """Shape (2, members, samples, knots): corrections and log variances, in UNIT_V."""
        hidden = self.scaler(np.clip(features, *self.limits))
        for layer in self.layers[:-1]:
            hidden = silu(dense(layer, hidden))
        return np.stack(np.split(dense(self.layers[-1], hidden), 2, axis=-1))

    def curves(self, blocks: Array, unseen: Array) -> Array:
        """What `FilterBank` takes: shape (blocks, knots, 7). `unseen` is `Trust`'s."""
        signals, cell, temperature_c = self.signals, self.signals.cell, blocks[:, TEMPERATURE]
        features, multipliers = signals.features(blocks), signals.multipliers(blocks)
        shift = PROBE_OFFSET_C * signals.per_offset(blocks)
        probes = [signals.features(blocks + sign * shift) for sign in (1, -1)]
        values, log_variances = self.members(np.concatenate([features, *probes]))
        # Under a load that they never saw, the networks give way to the circuit.
        correction, above, below = values.mean(axis=0).reshape(3, len(blocks), -1) * (1 - unseen)
        variance = np.exp(
            np.clip(log_variances[:, : len(blocks)], -LOG_VARIANCE_LIMIT, LOG_VARIANCE_LIMIT)
        )
        variance = variance.mean(axis=0) + values[:, : len(blocks)].var(axis=0)

        outside = features - np.clip(features, *self.limits)
        degrees_c = np.maximum(-outside[:, :1], self.warmer_share * outside[:, :1])
        rate_c = np.abs(outside[:, 4:-1]).max(axis=1, keepdims=True)
        strangeness = 1 + degrees_c / STRANGE_C + rate_c / STRANGE_RATE_C
        sigma_v = np.hypot(UNIT_V * np.sqrt(variance) @ self.spreading, self.least_sigma_v)
        resistive = np.isin(np.arange(ELEMENTS), (OCV, HYSTERESIS), invert=True)
        moved_v = cell.curves(temperature_c, signals.multipliers(shift) * resistive)
        moved_v += UNIT_V * (above - below) / 2 @ self.spreading
        drop_v = cell.curves(temperature_c, multipliers * resistive)
        left_a = signals.left_over(blocks) * signals.capacity_ah
        sigma_v = sigma_v * strangeness + np.abs(drop_v) * degrees_c / STRANGE_DROP_C
        parts = (
            cell.curves(temperature_c, multipliers) + UNIT_V * correction @ self.spreading,
            sigma_v + self.beyond_v,
            unseen @ self.spreading,
            drop_v,
            moved_v / PROBE_OFFSET_C,
            *(
                cell.curves(temperature_c, left_a[:, [k]] * np.eye(ELEMENTS)[R1 + k])
                for k in range(2)
            ),
        )
        return np.stack(parts, axis=-1)
