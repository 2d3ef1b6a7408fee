"""Reading a binary file in a process of its own: a damaged one can crash or hang its library."""

import os
import pickle
import re
import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd

from common.service.logs import binary_readers
from common.support.errors import InputError

_EXTRAS = {"Parquet": "parquet", "Neware": "neware", "BioLogic": "biologic"}
_EXPORT_ADVICE = {
    "BioLogic": " Export it as text, with Experiment > Export as Text in EC-Lab or BT-Lab, and "
    "name the .mpt or .txt file.",
    "Neware": " Export it as CSV or Excel with Neware's BTSDA.",
}
_LEAST_PATIENCE_S, _BYTES_PER_S = 30, 200_000


def install_advice(extra: str) -> str:
    return f'needs the extra "{extra}": run pip install ".[{extra}]" in the checkout of soc-repro'


def tables_in(content: bytes, kind: str) -> dict[str, pd.DataFrame]:
    """Each group of named columns, by its name in the file."""
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", binary_readers.__name__, kind],
            input=content,
            capture_output=True,
            timeout=_LEAST_PATIENCE_S + len(content) / _BYTES_PER_S,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
    except subprocess.TimeoutExpired as error:
        raise InputError(f"it is a damaged {kind}: reading it does not end.") from error
    tables = ValueError("its reader crashed") if done.returncode else pickle.loads(done.stdout)
    maker = kind.split()[0]
    if isinstance(tables, ImportError) and maker in _EXTRAS:
        raise InputError(f"it is a {kind}, which {install_advice(_EXTRAS[maker])}.")
    if isinstance(tables, Exception):
        cause, advice = str(tables), _EXPORT_ADVICE.get(maker, "")
        if unknown := re.match(r"Column ID (\d+)", cause):
            cause = f"galvani does not know its column {unknown[1]}, which a newer EC-Lab writes"
        raise InputError(f"it cannot be read as a {kind} ({cause}).{advice}")
    if not tables:
        raise InputError(
            f"it is a {kind} with no named columns of numbers. If it holds a matrix or one of "
            "MATLAB's tables, save that as CSV with a header row, as writetable does."
        )
    return {name: _frame(columns) for name, columns in tables.items()}


def _frame(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    """Of the columns that have the commonest length."""
    lengths = Counter(map(len, columns.values()))
    rows = max(lengths, key=lambda length: (lengths[length], length))
    return pd.DataFrame({t: v for t, v in columns.items() if len(v) == rows}).replace("", None)
