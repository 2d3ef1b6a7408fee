"""Whether today's code is that which a stored model was trained with.

A key covers the settings and the data. An edit to a network or to its inputs shows here instead.
"""

import hashlib
import json
from typing import Any

import numpy as np

from common.estimators.base import Estimator
from common.estimators.networked import Networked
from common.measurements import Measurements

# The field of the card. A model that was stored without it is taken as it is.
FIELD = "behaviour"
_SAMPLES, _TOLERANCE_SOC = 60, 1e-3
# Options that change the training, and so may not show in a trained network's outputs.
_OPTIONS = ("rate", "dropout", "stddev", "momentum", "regularizer", "constraint", "initializer")


def _made_up_log(model: Estimator[Any]) -> Measurements:
    domain, steps = model.domain, np.arange(_SAMPLES)
    extents = (domain.voltage_v, domain.current_a, domain.temperature_c)
    waves = (0.5 + 0.3 * np.sin(steps / period) for period in (7, 3, 19))
    signals = (np.interp(wave, (0, 1), extent) for wave, extent in zip(waves, extents, strict=True))
    return Measurements(steps * domain.period_s, *signals)


def _option(value: Any) -> Any:
    """Without what differs between versions of Keras."""
    if not isinstance(value, dict):
        return value
    is_penalty = value.get("module") in ("keras.regularizers", "keras.constraints")
    return [value.get("class_name"), value.get("config") if is_penalty else None]


def _described(layer: Any) -> str:
    config = layer.get_config()
    options = {name: _option(v) for name, v in config.items() if name.endswith(_OPTIONS) and v}
    return json.dumps([type(layer).__name__, options], sort_keys=True)


def _layers_digest(model: Networked[Any]) -> str:
    networks = (regressor.architecture.template() for regressor in model.regressors())
    described = [_described(layer) for network in networks for layer in network.layers]
    return hashlib.sha256("".join(sorted(described)).encode()).hexdigest()[:12]


def behaviour(model: Estimator[Any]) -> dict[str, Any] | None:
    """Its layers, and its outputs on a made-up log. None if it runs no Keras network."""
    if not (isinstance(model, Networked) and model.regressors()):
        return None
    outputs = getattr(model, "network_estimate", model.estimate)(_made_up_log(model))
    return {"layers": _layers_digest(model), "outputs": outputs[9::10].round(5).tolist()}


def is_as_stored(model: Estimator[Any], card: dict[str, Any]) -> bool:
    then = card.get(FIELD)
    if not then:
        return True
    now = behaviour(model)
    if not now or now["layers"] != then["layers"]:
        return False
    return np.allclose(now["outputs"], then["outputs"], rtol=1e-3, atol=_TOLERANCE_SOC)
