"""Running a function in a Python of its own, so that it inherits no state and leaves none."""

import contextlib
import importlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from common.support.errors import TrainingError
from common.sweeps.worker import follow_parent


class NotSendableError(Exception):
    """The function holds something that cannot be copied to another process."""


def packed(function: Callable[[], Any], module_name: str) -> bytes:
    """With the code of that module as it now is, which another machine may not have."""
    with contextlib.suppress(Exception):
        cloudpickle.register_pickle_by_value(module := sys.modules[module_name])
        try:
            return bytes(cloudpickle.dumps(function))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise NotSendableError(str(error)) from error


def run(function: bytes, module_name: str) -> Any:
    """What the `packed` function returns or raises. A Dask worker may start a subprocess, though
    not a process of `multiprocessing`."""
    with tempfile.TemporaryDirectory() as scratch:
        asked, answer = Path(scratch, "asked"), Path(scratch, "answer")
        asked.write_bytes(function)
        done = subprocess.run(
            [sys.executable, "-P", "-m", __name__, asked, answer, module_name, str(os.getpid())],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
        if not answer.exists():
            raise TrainingError(f"its process ended early, with the exit status {done.returncode}")
        found = pickle.loads(answer.read_bytes())
    if isinstance(found, Exception):
        raise found
    return found


def _answer(asked: Path, module_name: str) -> Any:
    if module_name != "__main__":
        # For what it sets up on import, such as a library's options.
        with contextlib.suppress(Exception):
            importlib.import_module(module_name)
    try:
        function = pickle.loads(asked.read_bytes())
    except Exception as error:
        return NotSendableError(str(error))
    try:
        return function()
    except Exception as error:
        return error


def main(asked: str, answer: str, module_name: str, parent_pid: str) -> None:
    follow_parent(int(parent_pid))
    Path(answer).write_bytes(pickle.dumps(_answer(Path(asked), module_name)))


if __name__ == "__main__":
    # By its own name, so that the other side knows its error class.
    importlib.import_module("common.sweeps.isolation").main(*sys.argv[1:])
