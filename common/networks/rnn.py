"""A plain RNN that returns every step without paying for it in training, as `SequenceLSTM` does."""

from typing import Any

from common.networks.backend import keras, tf
from common.networks.layers import WrittenOut


class SequenceRNN(WrittenOut, keras.layers.SimpleRNN):
    """`keras.layers.SimpleRNN`, with the same weights and results."""

    def loop(self, cell: Any, sequences: Any, h: Any) -> Any:
        driven = tf.einsum("bsf,fu->sbu", sequences, cell.kernel) + cell.bias
        outputs = _rnn(driven, h, tf.convert_to_tensor(cell.recurrent_kernel))
        return outputs[-1], tf.transpose(outputs, (1, 0, 2)), [outputs[-1]]


@tf.custom_gradient
def _rnn(driven: Any, h0: Any, kernel: Any) -> Any:
    """Every h. `driven` is the inputs' part, of shape (steps, batch, units)."""
    hs = tf.scan(lambda h, given: tf.tanh(given + h @ kernel), driven, h0)

    def gradient(d_hs: Any) -> Any:
        def backward(later: Any, now: Any) -> Any:
            h, dh = now
            return (dh + tf.matmul(later, kernel, transpose_b=True)) * (1 - h * h)

        each = hs, tf.convert_to_tensor(d_hs)
        d_driven = tf.scan(backward, each, tf.zeros_like(h0), reverse=True)
        d_kernel = tf.einsum("sbu,sbv->uv", tf.concat([h0[None], hs[:-1]], axis=0), d_driven)
        return d_driven, tf.matmul(d_driven[0], kernel, transpose_b=True), d_kernel

    return hs, gradient
