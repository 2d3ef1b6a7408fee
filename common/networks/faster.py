"""From a network of stock layers, as a paper's `model.py` has it, to the one that trains and runs.

The weights, their order and the outputs stay the same.
"""

from itertools import accumulate, pairwise
from typing import Any

from common.networks.attention import StepDot, StepScore, StepSoftmax
from common.networks.backend import keras
from common.networks.gru import SequenceGRU
from common.networks.layers import SequenceLSTM
from common.networks.rnn import SequenceRNN

# Over so few steps Keras's own LSTM is quick enough.
_SHORT_STEPS = 20
_RECURRENT = {
    keras.layers.LSTM: SequenceLSTM,
    keras.layers.GRU: SequenceGRU,
    keras.layers.SimpleRNN: SequenceRNN,
}
_ATTENTION = {
    keras.layers.Dense: StepScore,
    keras.layers.Softmax: StepSoftmax,
    keras.layers.Dot: StepDot,
}


def faster(model: Any) -> Any:
    """Each of our layers is Keras's but for its arithmetic, so it takes that one's place as is."""
    if not model.built:
        return model
    kinds, steps = {type(layer) for layer in model.layers}, model.inputs[0].shape[1]
    is_a_sequence = model.outputs[0].shape[1:2] == (None,) and kinds & _RECURRENT.keys()
    ours = dict(_RECURRENT) if is_a_sequence else {}
    if steps is None or steps > _SHORT_STEPS:
        ours[keras.layers.LSTM] = SequenceLSTM
    if {keras.layers.LSTM, keras.layers.Softmax} <= kinds:
        ours |= _ATTENTION
    for layer in model.layers:
        layer.__class__ = ours.get(type(layer), type(layer))
    return _with_state(model) if is_a_sequence else model


def _state_sizes(layer: Any) -> list[int]:
    return keras.tree.flatten(layer.state_size) if isinstance(layer, keras.layers.RNN) else []


def _with_state(model: Any) -> Any:
    """[inputs, state] -> [outputs, next state], with the states of all layers side by side.

    With its state in the open, one network serves training, whole runs, streams and export.
    """
    x = keras.Input(model.inputs[0].shape[1:])
    state = keras.Input((sum(sum(_state_sizes(layer)) for layer in model.layers),))
    after: list[Any] = []

    def call(layer: Any, *arguments: Any, **options: Any) -> Any:
        if not _state_sizes(layer):
            return layer(*arguments, **options)
        edges = accumulate(_state_sizes(layer), initial=sum(part.shape[1] for part in after))
        layer.return_state = True
        outputs, *own = layer(*arguments, initial_state=[state[:, a:b] for a, b in pairwise(edges)])
        after.extend(own)
        return outputs

    # A clone has the inputs of its original.
    both = keras.Model([model.inputs[0], keras.Input(state.shape[1:])], model.outputs[0])
    clone = keras.models.clone_model(both, [x, state], call_function=call)
    clone.set_weights(model.get_weights())
    return keras.Model([x, state], [clone.outputs[0], keras.ops.concatenate(after, axis=-1)])
