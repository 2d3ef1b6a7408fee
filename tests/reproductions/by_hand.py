"""An LSTM of one unit whose outputs can be worked out on paper."""

import numpy as np

# With every gate half open and a candidate of tanh(x): c = (c + tanh(x)) / 2, and h = tanh(c) / 2.
# These two inputs have candidates of 0.8 and 0.6, so c is 0.4 and then 0.5.
INPUTS = np.arctanh([0.8, 0.6])
OUTPUTS = np.array([0.189974, 0.231059])


def lstm_weights(inputs, reads=0):
    kernel = np.zeros((inputs, 4))
    kernel[reads, 2] = 1
    return [kernel, np.zeros((1, 4)), np.zeros(4)]


def dense_weights(kernel, bias):
    return [np.reshape(kernel, (-1, 1)), np.array([bias])]


def samples(inputs, at=0):
    x = np.zeros((1, 2, inputs), np.float32)
    x[0, :, at] = INPUTS
    return x
