"""From a network of stock layers, as a paper's `model.py` has it, to the one that trains and runs.

The weights and the outputs stay the same.
"""

from typing import Any

from common.networks.attention import StepDot, StepScore, StepSoftmax
from common.networks.backend import keras
from common.networks.layers import SequenceLSTM

# Over so few steps Keras's own LSTM is quick enough.
_SHORT_STEPS = 20
_ATTENTION = {
    keras.layers.Dense: StepScore,
    keras.layers.Softmax: StepSoftmax,
    keras.layers.Dot: StepDot,
}


def faster(model: Any) -> Any:
    """Each of our layers is Keras's but for its arithmetic, so it takes that one's place as is."""
    if not model.built:
        return model
    kinds = {type(layer) for layer in model.layers}
    lstms = [layer for layer in model.layers if type(layer) is keras.layers.LSTM]
    for layer in model.layers if {keras.layers.LSTM, keras.layers.Softmax} <= kinds else ():
        layer.__class__ = _ATTENTION.get(type(layer), type(layer))
    steps = model.inputs[0].shape[1]
    for layer in lstms if steps is None or steps > _SHORT_STEPS else ():
        layer.__class__ = SequenceLSTM
    is_a_sequence = lstms and steps is None and len(model.inputs) == 1
    return _with_state(model, lstms) if is_a_sequence else model


def _with_state(model: Any, lstms: list[Any]) -> Any:
    """[inputs, state] -> [outputs, next state], with the (h, c) of each LSTM side by side.

    With its state in the open, one network serves training, whole runs, streams and export.
    """
    state = keras.Input((2 * sum(layer.units for layer in lstms),))
    after: list[Any] = []
    x = keras.Input(model.inputs[0].shape[1:])

    def call(layer: Any, *arguments: Any, **options: Any) -> Any:
        if not isinstance(layer, SequenceLSTM):
            return layer(*arguments, **options)
        first, units = sum(part.shape[1] for part in after), layer.units
        before = [state[:, first : first + units], state[:, first + units : first + 2 * units]]
        layer.return_state = True
        outputs, *own = layer(*arguments, initial_state=before)
        after.extend(own)
        return outputs

    # A clone has the inputs of its original.
    both = keras.Model([model.inputs[0], keras.Input(state.shape[1:])], model.outputs[0])
    clone = keras.models.clone_model(both, [x, state], call_function=call)
    clone.set_weights(model.get_weights())
    return keras.Model([x, state], [clone.outputs[0], keras.ops.concatenate(after, axis=-1)])
