"""A model as LiteRT files and the settings that run around them."""

import contextlib
import io
from os import PathLike
from pathlib import Path
from typing import Any

from common.estimators.base import Estimator
from common.files import require_writable_folder, write_bytes, write_json

FORMAT, FORMAT_VERSION = "soc-repro-export", 1
SETTINGS = "settings.json"


def _to_litert(regressor: Any) -> bytes:
    """One sample's step. Unrolled, an LSTM needs only built-in operators."""
    from common.networks.backend import keras, native_output_hidden, tf

    model = regressor.network.architecture.build()
    for layer in model.layers:
        if isinstance(layer, keras.layers.RNN):
            layer.unroll = True
    names = zip(regressor.step_shapes(), ("features", "state"), strict=False)

    @tf.function(input_signature=[tf.TensorSpec(s, name=n) for s, n in names], autograph=False)
    def step(*inputs: Any) -> dict[str, Any]:
        constants = map(tf.constant, regressor.network.weights)
        with keras.StatelessScope(list(zip(model.weights, constants, strict=True))):
            outputs = tf.nest.flatten(model(inputs[0] if len(inputs) == 1 else list(inputs)))
        return dict(zip(("output", "next_state"), outputs, strict=False))

    with native_output_hidden(), contextlib.redirect_stdout(io.StringIO()):
        converter = tf.lite.TFLiteConverter.from_concrete_functions(
            [step.get_concrete_function()], tf.Module()
        )
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS]
        return bytes(converter.convert())


def export_model(model: Estimator[Any], folder: str | PathLike[str]) -> list[Path]:
    """Write a `.tflite` file for each network, and `settings.json`. Returns their paths."""
    folder, domain = Path(folder), model.domain
    require_writable_folder(folder)
    networks, around = model._export()
    files = {
        folder / f"{name}.tflite": _to_litert(regressor) for name, regressor in networks.items()
    }
    inputs = around.pop("inputs", {})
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
            for name, regressor in networks.items()
        ],
    }
    for path, content in files.items():
        write_bytes(path, content)
    write_json(folder / SETTINGS, settings | around)
    return [*files, folder / SETTINGS]
