"""Keras's layers for attention over states (batch, steps, units), with the batch turned last.

`SequenceLSTM` works in that order. Each layer here turns to it and back, so XLA cancels the turns
and never reorders the sequence, which saves a sixth of the training.
"""

from typing import Any

from common.networks.backend import keras

ops = keras.ops


def _batch_last(sequence: Any) -> Any:
    return ops.transpose(sequence, (1, 2, 0))


def _batch_first(sequence: Any) -> Any:
    return ops.transpose(sequence, (2, 0, 1))


class StepScore(keras.layers.Dense):
    def call(self, hidden: Any, training: Any = None) -> Any:
        is_linear = self.use_bias and self.activation is keras.activations.linear
        if not (is_linear and self.units == 1 and len(hidden.shape) == 3):
            return super().call(hidden)
        products = _batch_last(hidden) * self.kernel
        return _batch_first(ops.sum(products, axis=1, keepdims=True) + self.bias)


class StepSoftmax(keras.layers.Softmax):
    def call(self, scores: Any, mask: Any = None) -> Any:
        if not (mask is None and self.axis == 1 and len(scores.shape) == 3):
            return super().call(scores, mask)
        return _batch_first(ops.softmax(_batch_last(scores), axis=0))


class StepDot(keras.layers.Dot):
    def call(self, inputs: Any) -> Any:
        weights, hidden = inputs
        if self.normalize or self.axes != 1 or weights.shape[2:] != (1,) or len(hidden.shape) != 3:
            return super().call(inputs)
        return ops.transpose(ops.sum(_batch_last(weights) * _batch_last(hidden), axis=0))[:, None]
