"""The zip that McMaster University's blind test takes: one `Model.py` that needs only NumPy."""

import base64
import io
import re
import zipfile
from typing import Any

import numpy as np

from common.arrays import pack
from common.errors import InputError
from common.estimators.base import Estimator
from common.export.sources import sources

_PERIOD_TOLERANCE = 0.1
# The parts are joined into one file, so they need not import each other.
_OWN_IMPORT = re.compile(r"^from common\.\S+ import (\([^)]*\)|.*)\n", re.M)
_ENDING = '''
import base64
import io

PACKED = """
{packed}"""
with np.load(io.BytesIO(base64.b64decode(PACKED))) as arrays:
    CONSTANTS = {{name: arrays[name][()] for name in arrays}}


def Model(X, z=None):
    """X is [current in A, voltage in V, temperature in degC], at 1 Hz. Returns (SOC, state)."""
    return run_sample(CONSTANTS, advance, X, z)
'''


def mcmaster_files(model: Estimator[Any]) -> dict[str, bytes]:
    portable, period_s = model.portable(), model.domain.period_s
    # A network has learnt its sampling period, and the other methods are told each interval.
    if "units" in portable.constants and abs(period_s - 1) > _PERIOD_TOLERANCE:
        raise InputError(
            f"McMaster's test runs at 1 Hz, and this model was trained on a sample every "
            f"{period_s:g} s. Train it on logs of 1 Hz or faster."
        )
    constants = {**portable.constants, "capacity_ah": float(model.domain.capacity_ah)}
    packed = base64.encodebytes(
        pack({name: np.asarray(v) for name, v in constants.items()})
    ).decode()
    parts = [_OWN_IMPORT.sub("", source) for source in sources(portable, ".py")]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        text = "\n\n".join([*parts, _ENDING.format(packed=packed)])
        archive.writestr(zipfile.ZipInfo("Model.py"), text, zipfile.ZIP_DEFLATED)
    return {"model.zip": buffer.getvalue()}
