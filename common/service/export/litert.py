"""A model as LiteRT files and the settings that run around them."""

import contextlib
import dataclasses
import io
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from common.estimators.base import Estimator
from common.estimators.networked import Networked
from common.support.errors import InputError
from common.support.files import as_json

FORMAT, FORMAT_VERSION = "soc-repro-export", 1


def _step(regressor: Any, input_names: Sequence[str], range_c: tuple[float, float]) -> Any:
    """One sample's step. Unrolled, an LSTM needs only built-in operators."""
    from common.networks.backend import keras, tf
    from common.networks.plain import held, input_limits

    limits = input_limits(input_names, range_c)
    scaled_limits = None if limits is None else regressor.scaler(limits)
    model = regressor.network.architecture.build()
    for layer in model.layers:
        if isinstance(layer, keras.layers.RNN):
            layer.unroll = True
    names = zip(regressor.step_shapes(), ("features", "state"), strict=False)

    @tf.function(input_signature=[tf.TensorSpec(s, name=n) for s, n in names], autograph=False)
    def step(features: Any, *state: Any) -> dict[str, Any]:
        features = held(features, scaled_limits)
        constants = map(tf.constant, regressor.network.weights)
        with keras.StatelessScope(list(zip(model.weights, constants, strict=True))):
            outputs = tf.nest.flatten(model([features, *state] if state else features))
        return dict(zip(("output", "next_state"), outputs, strict=False))

    return step


def _to_litert(step: Any) -> bytes:
    from common.networks.backend import native_output_hidden, tf

    with native_output_hidden(), contextlib.redirect_stdout(io.StringIO()):
        converter = tf.lite.TFLiteConverter.from_concrete_functions(
            [step.get_concrete_function()], tf.Module()
        )
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS]
        return bytes(converter.convert())


def _tensor_positions(content: bytes) -> dict[str, dict[str, int]]:
    """LiteRT Micro has no signatures and goes by place, where `input(0)` may be the state."""
    from tensorflow.lite.python import schema_py_generated as schema

    model = schema.ModelT.InitFromPackedBuf(content, 0)
    (signature,), graph = model.signatureDefs, model.subgraphs[0]
    sides = {
        "input_indices": (signature.inputs, graph.inputs),
        "output_indices": (signature.outputs, graph.outputs),
    }
    return {
        side: {tensor.name.decode(): list(order).index(tensor.tensorIndex) for tensor in named}
        for side, (named, order) in sides.items()
    }


def ours(path: Path) -> list[str]:
    settings = json.loads(path.read_bytes())
    names = [path.name, *(network["file"] for network in settings["networks"])]
    return names if settings["format"] == FORMAT else []


def files(model: Estimator[Any], settings_name: str) -> dict[str, bytes]:
    """A `.tflite` file for each network, and the settings as JSON."""
    if not isinstance(model, Networked):
        raise InputError(f"{model.method} has no network to export as LiteRT. Pass --format c.")
    domain, (networks, around) = model.domain, model.litert_parts()
    inputs, range_c = around.pop("inputs", {}), model.temperature_range_c
    converted = {
        f"{name}.tflite": _to_litert(_step(regressor, inputs.get(name, ()), range_c))
        for name, regressor in networks.items()
    }
    settings = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "method": model.method,
        "capacity_ah": domain.capacity_ah,
        "period_s": domain.period_s,
        "trained_on": {
            n: getattr(domain, n) for n in ("data", "voltage_v", "current_a", "temperature_c")
        },
        "networks": [
            {"file": f"{name}.tflite", "inputs": inputs.get(name, "features")}
            | regressor.description()
            | _tensor_positions(converted[f"{name}.tflite"])
            for name, regressor in networks.items()
        ],
    }
    if model.pack.series > 1:
        settings["pack"] = dataclasses.asdict(model.pack)
    return converted | {settings_name: as_json(settings | around).encode()}
