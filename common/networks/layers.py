"""An LSTM that returns every step without paying for it in training."""

from typing import Any

import numpy as np

from common.networks.backend import USE_XLA, keras, tf


class WrittenOut(keras.layers.RNN):
    """A recurrent layer whose gradient is written out, for Keras's defaults. Any other option goes
    Keras's way. A subclass's `loop` gives the last output, all outputs and the last state."""

    def inner_loop(
        self, sequences: Any, initial_state: Any, mask: Any, training: bool = False
    ) -> Any:
        cell, activations = self.cell, keras.activations
        is_usual = (
            cell.activation is activations.tanh
            and getattr(cell, "recurrent_activation", activations.sigmoid) is activations.sigmoid
            and getattr(cell, "reset_after", True)
            and cell.use_bias
            and not (cell.dropout or cell.recurrent_dropout or self.go_backwards or self.unroll)
            and self.compute_dtype == "float32"
        )
        if is_usual and USE_XLA and mask is None and None not in sequences.shape:
            return self.loop(cell, sequences, *tf.nest.flatten(initial_state))
        return super().inner_loop(sequences, initial_state, mask, training)


class SequenceLSTM(WrittenOut, keras.layers.LSTM):
    """`keras.layers.LSTM`, with the same weights and results.

    Under XLA, TensorFlow's gradient of that layer copies the whole output sequence at every step,
    so its cost grows with the square of the length. This one's gradient is written out.
    """

    def loop(self, cell: Any, sequences: Any, *initial_state: Any) -> Any:
        weights = tf.concat([cell.recurrent_kernel, cell.kernel, cell.bias[None]], axis=0)
        h, c = map(tf.transpose, initial_state)
        outputs, *state = _lstm(tf.transpose(sequences, (1, 2, 0)), h, c, weights)
        h, c = map(tf.transpose, state)
        return h, tf.transpose(outputs, (2, 0, 1)), [h, c]


def _gates(activations: Any) -> tuple[Any, Any, Any, Any]:
    """sigmoid(z) = (1 + tanh(z / 2)) / 2, so one tanh serves all four gates."""
    i, f, g, o = tf.split(activations, 4)
    return 0.5 * i + 0.5, 0.5 * f + 0.5, g, 0.5 * o + 0.5


@tf.custom_gradient
def _lstm(x: Any, h0: Any, c0: Any, weights: Any) -> Any:
    """Every h, and the last h and c. The batch is the last axis, so each gate is contiguous.

    x is (steps, features, batch), the states are (units, batch), and `weights` stacks the
    recurrent kernel, the kernel and the bias.
    """
    (steps, features, batch), units = x.shape, h0.shape[0]
    x1 = tf.concat([x, tf.ones((steps, 1, batch))], axis=1)
    halved = tf.transpose(weights * np.repeat([0.5, 0.5, 1, 0.5], units).astype(np.float32))

    def tape(rows: int) -> Any:
        return tf.TensorArray(tf.float32, steps, element_shape=(rows, batch))

    def forward(t: Any, h: Any, c: Any, hs: Any, cs: Any, activations: Any) -> Any:
        a = tf.tanh(halved @ tf.concat([h, x1[t]], axis=0))
        i, f, g, o = _gates(a)
        next_c = f * c + i * g
        h = o * tf.tanh(next_c)
        return t + 1, h, next_c, hs.write(t, h), cs.write(t, c), activations.write(t, a)

    start = (0, h0, c0, tape(units), tape(units), tape(4 * units))
    _, last_h, last_c, *tapes = tf.while_loop(
        lambda t, *_: t < steps, forward, start, maximum_iterations=steps
    )
    hs, cs, activations = (recorded.stack() for recorded in tapes)

    def gradient(d_hs: Any, d_last_h: Any, d_last_c: Any) -> Any:
        inputs = tf.concat([tf.concat([h0[None], hs[:-1]], axis=0), x1], axis=1)
        d_hs, through = tf.convert_to_tensor(d_hs), weights[:-1]

        def backward(t: Any, dh: Any, dc: Any, d_weights: Any, dx: Any) -> Any:
            (i, f, g, o), c = _gates(activations[t]), cs[t]
            tanh_c = tf.tanh(f * c + i * g)
            dh += d_hs[t]
            dc += dh * o * (1 - tanh_c * tanh_c)
            by_gate = (dc * g * i * (1 - i), dc * c * f * (1 - f), dc * i * (1 - g * g))
            dz = tf.concat([*by_gate, dh * tanh_c * o * (1 - o)], axis=0)
            d_weights += tf.matmul(inputs[t], dz, transpose_b=True)
            d_inputs = through @ dz
            return t - 1, d_inputs[:units], dc * f, d_weights, dx.write(t, d_inputs[units:])

        end = (steps - 1, d_last_h, d_last_c, tf.zeros_like(weights), tape(features))
        _, dh, dc, d_weights, dx = tf.while_loop(
            lambda t, *_: t >= 0, backward, end, maximum_iterations=steps
        )
        return dx.stack(), dh, dc, d_weights

    return (hs, last_h, last_c), gradient
