"""A Keras architecture and its weights, kept apart so that models share compiled code."""

import functools
import random
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from common.measurements import Array
from common.networks.backend import USE_XLA, keras, native_output_hidden, tf
from common.networks.faster import faster
from common.support.console import say

_BUILDING = threading.RLock()
_MOST_BUILDS = 10


@dataclass(frozen=True)
class Architecture:
    """A function that builds a Keras model, with its arguments."""

    builder: Callable[..., Any]
    arguments: tuple[Hashable, ...] = ()

    def stock(self) -> Any:
        with _BUILDING:
            return self.builder(*self.arguments)

    def build(self) -> Any:
        with _BUILDING:
            return faster(self.stock())

    def first_weights(self, seed: int) -> list[Array]:
        """Those that Keras gives the model after `keras.utils.set_random_seed(seed)`.

        They follow from Python's global generator, which another thread may draw from meanwhile,
        as a Dask worker's do. So they count only when they have come out the same twice.
        """
        seen: list[list[Array]] = []
        with _BUILDING:
            before = random.getstate()
            try:
                for _ in range(_MOST_BUILDS):
                    random.seed(seed)
                    weights: list[Array] = self.stock().get_weights()
                    if any(all(map(np.array_equal, weights, other)) for other in seen):
                        return weights
                    seen.append(weights)
            finally:
                random.setstate(before)
        say("Warning: this network's first weights do not follow from the seed alone.")
        return weights

    def template(self) -> Any:
        """One shared instance, for its shapes. Its weights mean nothing."""
        return _compiled(self)[0]

    def places(self, kind: type) -> list[list[int]]:
        """For each layer of this kind, in the builder's order, its places among the weights."""
        model = self.template()
        position = {id(variable): index for index, variable in enumerate(model.weights)}
        found: list[Any] = [layer for layer in model.layers if isinstance(layer, kind)]
        # Keras lists layers by depth, and numbers their names as they are made.
        found.sort(key=lambda layer: (len(layer.name), layer.name))
        return [[position[id(variable)] for variable in layer.weights] for layer in found]


class Network:
    """Trained weights that run through their architecture's compiled forward pass."""

    def __init__(self, architecture: Architecture, weights: list[Array]) -> None:
        expected = [tuple(variable.shape) for variable in architecture.template().weights]
        if [values.shape for values in weights] != expected:
            raise ValueError("the weights do not have the architecture's shapes")
        self.architecture = architecture
        self.weights = weights
        self._forward = _compiled(architecture)[1]
        self._tensors = [tf.constant(values, tf.float32) for values in weights]

    def __call__(self, *inputs: Array) -> list[Array]:
        return [output.numpy() for output in self.in_graph(*inputs)]

    def in_graph(self, *inputs: Any) -> list[Any]:
        """The outputs as tensors, for use inside a loop of TensorFlow's."""
        return list(self._forward(self._tensors, inputs))

    def to_keras(self) -> Any:
        model = self.architecture.build()
        model.set_weights(self.weights)
        return model

    def layers(self, kind: type) -> list[list[Array]]:
        """The weights of each layer of this kind, in the order in which the builder made them."""
        return [[self.weights[i] for i in layer] for layer in self.architecture.places(kind)]

    def packed(self, kind: type) -> list[Array]:
        """Those layers, each as one matrix with a row for each input and the bias as the last."""
        return [np.vstack(weights) for weights in self.layers(kind)]

    def arrays(self) -> dict[str, Array]:
        return {f"weight{index:02d}": values for index, values in enumerate(self.weights)}

    @classmethod
    def from_arrays(cls, architecture: Architecture, arrays: dict[str, Array]) -> "Network":
        count = sum(name.startswith("weight") for name in arrays)
        return cls(architecture, [arrays[f"weight{index:02d}"] for index in range(count)])


def pad_rows(values: Array, rows: int) -> Array:
    """Fill a short batch with zeros, since XLA compiles again for each new shape."""
    return np.pad(values, [(0, rows - len(values))] + [(0, 0)] * (values.ndim - 1))


@functools.cache
def _compiled(architecture: Architecture) -> tuple[Any, Any]:
    model = architecture.build()

    @tf.function(jit_compile=USE_XLA, autograph=False)
    def forward(weights: list[Any], inputs: tuple[Any, ...]) -> list[Any]:
        with _BUILDING, keras.StatelessScope(list(zip(model.weights, weights, strict=True))):
            return tf.nest.flatten(model(inputs[0] if len(inputs) == 1 else list(inputs)))

    _start_xla()
    return model, forward


@functools.cache
def _start_xla() -> None:
    """XLA announces its first compilation whatever the log level."""
    with _BUILDING, native_output_hidden():
        tf.function(tf.negative, jit_compile=USE_XLA, autograph=False)(tf.zeros(1))
