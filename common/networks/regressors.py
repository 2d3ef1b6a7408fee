"""A scaler and a network that turn a run's features (samples, features) into SOC (samples,)."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from common.measurements import Array
from common.networks.checkpoint import Checkpoint
from common.networks.fitting import Examples, fit_network
from common.networks.keras_fit import Shown, fit_with_callbacks
from common.networks.network import Architecture, Network, pad_rows
from common.networks.plain import plain_model
from common.networks.recipe import Recipe
from common.networks.steps import SlidingWindow
from common.normalisation import Scaler, Scaling
from common.support.console import say
from common.support.errors import InputError
from common.windowing import causal_windows, fresh_cuts, spans, window_starts

Draw = Callable[[np.random.Generator], Array]


@dataclass(eq=False)
class Regressor(ABC):
    architecture: Architecture
    scaling: Scaling
    length: int
    # The network is trained on SOC times this.
    target_scale: float = 1.0
    scaler: Scaler = field(init=False)
    network: Network = field(init=False)
    # Gives the lowest and highest features, for `keras_model`. The estimator holds its own.
    limits: Callable[[], Array | None] | None = field(default=None, init=False)

    def fit(
        self,
        features: Array,
        soc: Array,
        training: Array | Draw,
        validation: Array | None,
        recipe: Recipe,
        seed: int,
        checkpoint: Checkpoint,
        within: Callable[[Any], Any] | None = None,
    ) -> dict[str, list[float]]:
        """Train on runs laid end to end, and return the loss curves. One that is trained already
        goes on from its weights, and keeps its scaler.

        `training` and `validation` hold the first sample of each example. `training` may be a
        function that draws fresh ones for each epoch. For one of a method's several networks,
        `within` makes of its `keras_model` the model that callbacks see.
        """
        draw = training if callable(training) else lambda _: training
        starts = draw(np.random.default_rng(seed))
        if len(starts) == 0:
            raise InputError(
                f"The training runs are too short: this method learns from stretches of "
                f"{self.length} samples."
            )
        self.fit_scaler(features[_covered(starts, self.length, len(soc))])
        targets = (soc * self.target_scale).astype(np.float32)[:, None]
        gather, held_out = partial(self._gather, self.scaler(features), targets), None
        if validation is not None and len(validation):
            held_out = Examples(lambda _: validation, gather)
        return self.train(Examples(draw, gather), held_out, recipe, seed, checkpoint, within)

    def fit_scaler(self, features: Array) -> None:
        fitted = Scaler.fit(features, self.scaling)
        if not hasattr(self, "network"):
            self.scaler = fitted
        elif ((self.scaler.gain == 0) & (fitted.gain != 0)).any():
            say(
                "Note: an input, most likely the temperature, never varied in this network's first "
                "training, so it goes on ignoring it. To use it, train from new weights."
            )

    def train(
        self,
        training: Examples,
        validation: Examples | None,
        recipe: Recipe,
        seed: int,
        checkpoint: Checkpoint,
        within: Callable[[Any], Any] | None = None,
    ) -> dict[str, list[float]]:
        """The rest of `fit`, on examples of scaled features."""
        start = self.network.weights if hasattr(self, "network") else None
        task = training, validation, recipe, seed, checkpoint
        if not checkpoint.callbacks:
            self.network, curves = fit_network(self.architecture, *task, start)
            return curves
        self.network = Network(self.architecture, start or self.architecture.first_weights(seed))
        plain = self.keras_model("network")
        shown = Shown(within(plain) if within else plain, plain, self.target_scale)
        self.network, curves = fit_with_callbacks(self.architecture, shown, *task)
        return curves

    def rescale(self, factors: Array) -> None:
        """From now on the features are this many times as large, and give the same outputs."""
        self.scaler = Scaler(self.scaler.offset * factors, self.scaler.gain / factors)

    def keras_model(self, name: str) -> Any:
        limits = self.limits() if self.limits else None
        return plain_model(self.network, self.scaler, self.target_scale, name, limits)

    def predict(self, features: Array) -> Array:
        raise NotImplementedError("This network runs in NumPy.")

    def predict_many(self, logs: Sequence[Array]) -> list[Array]:
        """`predict` for each. A log that repeats the end of an earlier one shares its work."""
        found: list[Array] = []
        for log in logs:
            earlier = zip(logs, found, strict=False)
            ends = (soc for other, soc in earlier if np.array_equal(other[-len(log) :], log))
            whole = next(ends, None)
            found.append(self.predict(log) if whole is None else self._predict_end(log, whole))
        return found

    def _predict_end(self, features: Array, whole: Array) -> Array:
        """`predict`, where `whole` is the SOC of a log that ends with these features."""
        return whole.copy() if len(whole) == len(features) else self.predict(features)

    def arrays(self) -> dict[str, Array]:
        return {"offset": self.scaler.offset, "gain": self.scaler.gain} | self.network.arrays()

    def restore(self, arrays: dict[str, Array]) -> None:
        self.scaler = Scaler(arrays["offset"], arrays["gain"])
        self.network = Network.from_arrays(self.architecture, arrays)

    def description(self) -> dict[str, Any]:
        """What a program needs, beside the network, to get the same SOC."""
        return {
            "offset": self.scaler.offset.tolist(),
            "gain": self.scaler.gain.tolist(),
            "output_per_soc": self.target_scale,
        }

    def scaling_constants(self, name: str = "input") -> dict[str, Array]:
        return {f"{name}_offset": self.scaler.offset, f"{name}_gain": self.scaler.gain}

    @abstractmethod
    def _gather(self, x: Array, y: Array, starts: Array) -> tuple[list[Array], Array]: ...

    @abstractmethod
    def step_shapes(self) -> list[tuple[int, ...]]:
        """The shapes of the network's inputs for one sample."""


@dataclass(eq=False)
class WindowRegressor(Regressor):
    """Many to one: (batch, length, features) -> (batch, 1), on a sliding window.

    The target lies `lead` samples after the window's end.
    """

    lead: int = 0
    _BATCH = 256

    def starts(self, run_lengths: Sequence[int]) -> Array:
        return window_starts(run_lengths, self.length + self.lead)

    def examples(self, runs: list[int], aside: list[int], batch_size: int) -> tuple[Array, Array]:
        """For `fit`, on runs of these lengths. Every fifth window `aside` validates."""
        starts = self.starts(runs + aside)
        return starts[starts < sum(runs)], starts[starts >= sum(runs)][::5]

    def target_rows(self, starts: Array) -> Array:
        return starts + self.length - 1 + self.lead

    def _gather(self, x: Array, y: Array, starts: Array) -> tuple[list[Array], Array]:
        return [x[spans(starts, self.length)]], y[self.target_rows(starts)]

    def predict(self, features: Array) -> Array:
        windows = causal_windows(self.scaler(features), self.length, self.lead)
        outputs = [
            self.network(pad_rows(windows[start : start + self._BATCH], self._BATCH))[0][:, 0]
            for start in range(0, len(windows), self._BATCH)
        ]
        return np.concatenate(outputs)[: len(windows)].astype(float) / self.target_scale

    def _predict_end(self, features: Array, whole: Array) -> Array:
        first = self.predict(features[: self.length + self.lead])
        return np.concatenate([first, whole[len(whole) - len(features) + len(first) :]])

    def stream(self) -> Callable[[Array], float]:
        """A function from one sample's features to its SOC, equal to `predict`."""
        window = SlidingWindow(self.length + self.lead)

        def step(features: Array) -> float:
            recent = window.add(self.scaler(features))[None, : self.length]
            return float(self.network(recent)[0][0, 0]) / self.target_scale

        return step

    def step_shapes(self) -> list[tuple[int, ...]]:
        return [(1, self.length, len(self.scaler.gain))]

    def description(self) -> dict[str, Any]:
        return {"kind": "window", "length": self.length, "lead": self.lead} | super().description()


@dataclass(eq=False)
class SequenceRegressor(Regressor):
    """One output for each step: [(batch, steps, features), state] -> [(batch, steps, 1), state].

    It trains on sequences of `length` from a zero state. On a longer run, `lanes` = 0 carries the
    state throughout. Otherwise that many copies each restart every `length` samples, evenly
    staggered, and the one that has run longest gives the output.
    """

    lanes: int = 0
    _BATCH = 16

    @property
    def state_size(self) -> int:
        return int(self.architecture.template().inputs[1].shape[1])

    def examples(self, runs: list[int], aside: list[int], batch_size: int) -> tuple[Draw, Array]:
        """For `fit`, on runs of these lengths: fresh cuts, and two batches `aside` to validate."""
        starts = sum(runs) + window_starts(aside or [0], self.length, self.length)
        every = max(1, -(-len(starts) // (2 * batch_size)))
        return partial(fresh_cuts, runs, self.length), starts[::every]

    def _zero_state(self, rows: int) -> Array:
        return np.zeros((rows, self.state_size), np.float32)

    def _inputs(self, sequences: Array) -> list[Array]:
        return [sequences, self._zero_state(len(sequences))]

    def _gather(self, x: Array, y: Array, starts: Array) -> tuple[list[Array], Array]:
        rows = spans(starts, self.length)
        return self._inputs(x[rows]), y[rows]

    def predict(self, features: Array) -> Array:
        padded = pad_rows(self.scaler(features), len(features) + self.length)
        soc = self._staggered(padded) if self.lanes else self._carried(padded)
        return soc[: len(features)].astype(float) / self.target_scale

    def _carried(self, padded: Array) -> Array:
        state, outputs = self._zero_state(1), []
        for start in range(0, len(padded) - self.length, self.length):
            output, state = self.network(padded[None, start : start + self.length], state)
            outputs.append(output[0, :, 0])
        return np.concatenate(outputs)

    def _staggered(self, padded: Array) -> Array:
        hop = self.length // self.lanes
        starts = np.arange(0, len(padded) - self.length, hop)
        batches = []
        for first in range(0, len(starts), self._BATCH):
            sequences = padded[spans(starts[first : first + self._BATCH], self.length)]
            output, *_ = self.network(*self._inputs(pad_rows(sequences, self._BATCH)))
            batches.append(output[: len(sequences), :, 0])
        outputs = np.concatenate(batches)
        return np.concatenate([outputs[0], outputs[1:, -hop:].ravel()])

    def stream(self) -> Callable[[Array], float]:
        """A function from one sample's features to its SOC, equal to `predict`."""
        lanes, hop = max(self.lanes, 1), self.length // max(self.lanes, 1)
        state = self._zero_state(lanes)
        seen = 0

        def step(features: Array) -> float:
            nonlocal state, seen
            if self.lanes and seen % hop == 0:  # Lane 0 is the oldest: retire it, start another.
                state = np.concatenate([state[1:], self._zero_state(1)])
            seen += 1
            output, state = self.network(np.tile(self.scaler(features), (lanes, 1, 1)), state)
            return float(output[0, 0, 0]) / self.target_scale

        return step

    def step_shapes(self) -> list[tuple[int, ...]]:
        return [(1, 1, len(self.scaler.gain)), self._zero_state(1).shape]

    def lane_constants(self) -> dict[str, Any]:
        """A `hop` of 0 never restarts a state."""
        hop = self.length // self.lanes if self.lanes else 0
        sizes = {"lanes": max(self.lanes, 1), "hop": hop, "lane_size": self.state_size}
        return sizes | self.scaling_constants()

    def description(self) -> dict[str, Any]:
        shape = {"kind": "sequence", "length": self.length, "lanes": self.lanes}
        return shape | super().description()


@dataclass(eq=False)
class StatelessRegressor(SequenceRegressor):
    """For a causal network with no state: (batch, length, features) -> (batch, length, 1)."""

    def _inputs(self, sequences: Array) -> list[Array]:
        return [sequences]

    def stream(self) -> Callable[[Array], float]:
        """Each sample runs the oldest lane again."""
        lane, filled = np.zeros(self.step_shapes()[0], np.float32), 0

        def step(features: Array) -> float:
            nonlocal filled
            if filled == self.length:
                filled -= self.length // self.lanes
                lane[0, :filled] = lane[0, self.length - filled :]
            lane[0, filled] = self.scaler(features)
            filled += 1
            (output,) = self.network(lane)
            return float(output[0, filled - 1, 0]) / self.target_scale

        return step

    def step_shapes(self) -> list[tuple[int, ...]]:
        return [(1, self.length, len(self.scaler.gain))]

    def description(self) -> dict[str, Any]:
        return super().description() | {"kind": "stateless"}


def _covered(starts: Array, length: int, samples: int) -> Array:
    """A mask of the samples that lie in at least one window."""
    edges = np.bincount(starts, minlength=samples + 1)
    edges -= np.bincount(starts + length, minlength=samples + 1)
    return np.cumsum(edges)[:samples] > 0
