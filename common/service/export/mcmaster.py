"""The zip that McMaster University's blind test takes: one `Model.py` that needs only NumPy."""

import base64
import importlib
import inspect
import io
import re
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from common.estimators.base import Estimator
from common.service.export import blind_test
from common.support.arrays import pack
from common.support.console import say
from common.support.errors import InputError

_PERIOD_TOLERANCE = 0.1
# The test has about this many samples.
_TEST_SAMPLES, _ALLOWED_MINUTES, _TIMED_SAMPLES = 4.3e6, 360, 200
_OWN_IMPORT = re.compile(r"^from ((?:common|reproductions)\.\S+) import (?:\([^)]*\)|.*)\n", re.M)
_ENDING = '''
import base64
import io

PACKED = """
{packed}"""
with np.load(io.BytesIO(base64.b64decode(PACKED))) as arrays:
    CONSTANTS = Constants(**{{n: a if a.ndim else a.item() for n, a in arrays.items()}})
TEMPERATURE_RANGE_C = float("{range_c[0]}"), float("{range_c[1]}")


def Model(X, z=None):
    """X is [current in A, voltage in V, temperature in degC], at 1 Hz. Returns (SOC, state)."""
    return blind_test_step(lambda: {stream}(CONSTANTS, None), X, z, TEMPERATURE_RANGE_C)
'''


def _with_its_imports(module: str, sources: dict[str, str]) -> dict[str, str]:
    """Add the module's source, after those of ours that it imports and without those lines."""
    if module not in sources:
        source = inspect.getsource(importlib.import_module(module))
        for imported in _OWN_IMPORT.findall(source):
            _with_its_imports(imported, sources)
        sources[module] = _OWN_IMPORT.sub("", source)
    return sources


def _warn_if_too_slow(model: Estimator[Any]) -> None:
    state, started, range_c = None, time.process_time(), model.temperature_range_c
    for k in range(_TIMED_SAMPLES):
        sample = -0.1 * (k % 7), np.mean(model.domain.voltage_v), model.domain.temperature_c[0]
        _, state = blind_test.blind_test_step(model.stream, sample, state, range_c)
    minutes = (time.process_time() - started) / _TIMED_SAMPLES * _TEST_SAMPLES / 60
    if minutes > _ALLOWED_MINUTES / 2:
        say(
            f"Warning: on this machine the blind test would take about {minutes:.0f} minutes. It "
            f"allows {_ALLOWED_MINUTES}, and may run on a slower one."
        )


def ours(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        is_ours = archive.namelist() == ["Model.py"] and b'PACKED = """' in archive.read("Model.py")
    return [path.name] if is_ours else []


def files(model: Estimator[Any], name: str) -> dict[str, bytes]:
    portable, period_s = model.portable(), model.domain.period_s
    if portable is None:
        raise InputError(
            f"This {model.method} model has no form in NumPy, which McMaster's test needs. "
            "Export it as litert or keras."
        )
    # A network has learnt its sampling period, and the other methods are told each interval.
    if "units" in portable.constants and abs(period_s - 1) > _PERIOD_TOLERANCE:
        raise InputError(
            f"McMaster's test runs at 1 Hz, and this model was trained on a sample every "
            f"{period_s:g} s. Train it on logs of 1 Hz or faster."
        )
    _warn_if_too_slow(model)
    arrays = {name: np.asarray(values) for name, values in portable.constants.items()}
    packed = base64.encodebytes(pack(arrays)).decode()
    sources = _with_its_imports(portable.stream.__module__, {})
    _with_its_imports(blind_test.__name__, sources)
    range_c = [*map(float, model.temperature_range_c)]
    ending = _ENDING.format(packed=packed, stream=portable.stream.__name__, range_c=range_c)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        text = "\n\n".join([*sources.values(), ending])
        archive.writestr(zipfile.ZipInfo("Model.py"), text, zipfile.ZIP_DEFLATED)
    return {name: buffer.getvalue()}
