"""A GRU that returns every step without paying for it in training, as `SequenceLSTM` does."""

from typing import Any

from common.networks.backend import keras, tf
from common.networks.layers import WrittenOut


class SequenceGRU(WrittenOut, keras.layers.GRU):
    """`keras.layers.GRU`, with the same weights and results."""

    def loop(self, cell: Any, sequences: Any, h: Any) -> Any:
        driven = tf.einsum("bsf,fg->sgb", sequences, cell.kernel) + cell.bias[0][:, None]
        weights = tf.concat([cell.recurrent_kernel, cell.bias[1:]], axis=0)
        outputs = tf.transpose(_gru(driven, tf.transpose(h), weights), (2, 0, 1))
        return outputs[:, -1], outputs, [outputs[:, -1]]


@tf.custom_gradient
def _gru(driven: Any, h0: Any, weights: Any) -> Any:
    """Every h. `driven` is the inputs' part of the gates, of shape (steps, 3 units, batch), and
    `weights` is the recurrent kernel with its bias as the last row."""
    (steps, rows, batch), units = driven.shape, h0.shape[0]
    ones, transposed = tf.ones((1, batch)), tf.transpose(weights)

    def tape(size: int) -> Any:
        return tf.TensorArray(tf.float32, steps, element_shape=(size, batch))

    def forward(t: Any, h: Any, hs: Any, gates: Any) -> Any:
        own, given = transposed @ tf.concat([h, ones], axis=0), driven[t]
        z, r = tf.split(0.5 + 0.5 * tf.tanh(0.5 * (own + given)[: 2 * units]), 2)
        candidate = tf.tanh(given[2 * units :] + r * own[2 * units :])
        h = z * h + (1 - z) * candidate
        kept = tf.concat([z, r, candidate, own[2 * units :]], axis=0)
        return t + 1, h, hs.write(t, h), gates.write(t, kept)

    start = (0, h0, tape(units), tape(4 * units))
    tapes = tf.while_loop(lambda t, *_: t < steps, forward, start, maximum_iterations=steps)[2:]
    hs, gates = (recorded.stack() for recorded in tapes)

    def gradient(d_hs: Any) -> Any:
        before, d_hs = tf.concat([h0[None], hs[:-1]], axis=0), tf.convert_to_tensor(d_hs)

        def backward(t: Any, dh: Any, d_weights: Any, d_driven: Any) -> Any:
            (z, r, candidate, own), h = tf.split(gates[t], 4), before[t]
            dh += d_hs[t]
            d_candidate = dh * (1 - z) * (1 - candidate * candidate)
            dz, dr = dh * (h - candidate) * z * (1 - z), d_candidate * own * r * (1 - r)
            d_own = tf.concat([dz, dr, d_candidate * r], axis=0)
            d_weights += tf.matmul(tf.concat([h, ones], axis=0), d_own, transpose_b=True)
            d_driven = d_driven.write(t, tf.concat([dz, dr, d_candidate], axis=0))
            return t - 1, dh * z + weights[:-1] @ d_own, d_weights, d_driven

        end = (steps - 1, tf.zeros_like(h0), tf.zeros_like(weights), tape(rows))
        _, dh, d_weights, d_driven = tf.while_loop(
            lambda t, *_: t >= 0, backward, end, maximum_iterations=steps
        )
        return d_driven.stack(), dh, d_weights

    return hs, gradient
