"""Building an exported model, and running samples through it."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

DRIVER_C = Path(__file__).with_name("driver.c")
WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Werror"]
STRICT = ["-std=c99", "-pedantic", *WARNINGS, "-Wdouble-promotion", "-Wvla"]
SANITIZED = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
needs_gcc = pytest.mark.skipif(
    not shutil.which("gcc") or sys.platform != "linux", reason="needs gcc with its sanitizers"
)


def built(folder, main, *flags):
    sources = [folder / "soc_model.c", main]
    command = ["gcc", *STRICT, *flags, "-I", folder, *sources, "-lm", "-o", folder / "program"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder / "program"


def rows_of(log):
    return np.column_stack([log.intervals_s(), log.voltage_v, log.current_a, log.temperature_c])


def through(program, rows, initial_soc=None):
    given = [] if initial_soc is None else [str(initial_soc)]
    done = subprocess.run([program, *given], input=rows.astype("f4").tobytes(), capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return np.frombuffer(done.stdout, "f4").reshape(-1, 5)
