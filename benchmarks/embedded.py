"""The C export on this machine, and on a Cortex-M4 that QEMU emulates."""

import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from common.datasets import simulated
from common.datasets.registry import PANASONIC
from common.support.errors import InputError
from reproductions import api
from reproductions.suite import registry
from reproductions.suite.benchmark.protocol import DATASETS
from reproductions.suite.benchmark.scoring import step_time_us

SOURCES = Path(__file__).with_name("c")
ARM_GCC, QEMU = "arm-none-eabi-gcc", "qemu-system-arm"
_ARM_FLAGS = (
    "-std=gnu99 -O2 -mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard -nostartfiles "
    "--specs=nano.specs -ffunction-sections -fdata-sections -Wl,--gc-sections"
)
_MOST_DIFFERENCE = 1e-3


def benchmark_model(method: str, dataset: str = PANASONIC) -> Path:
    """The benchmark's stored model for a data set's first fold."""
    return min((registry.paper_folder("suite") / "benchmark/models").glob(f"{method}-{dataset}-*"))


def _run(*command: object, cwd: Path | None = None) -> str:
    program = str(command[0])
    if not shutil.which(program):
        raise InputError(f"This case needs {program}. docs/speed.md says what to install.")
    done = subprocess.run(list(map(str, command)), capture_output=True, cwd=cwd, timeout=600)
    if done.returncode:
        raise InputError(f"{program} failed: {done.stderr.decode()[-400:]}")
    return (done.stdout or done.stderr).decode()


def stream_c_ours() -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        api.export_model(api.load_model(benchmark_model("fusion")), folder, format="c")
        sources = (SOURCES / "timed.c", "soc_model.c")
        _run("gcc", "-O2", "-I.", *sources, "-lm", "-o", "timed", cwd=folder)
        return float(_run(folder / "timed"))


def stream_c_baseline() -> float:
    model, log = api.load_model(benchmark_model("fusion")), simulated.run("FUDS", 25).measurements
    return statistics.median(step_time_us(model, log) for _ in range(9)) / 1e6


def _on_cortex_m4(model: Path) -> dict[str, int]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, flags = Path(scratch), _ARM_FLAGS.split()
        api.export_model(api.load_model(model), folder, format="c")
        _run(ARM_GCC, *flags, "-c", "soc_model.c", cwd=folder)
        # Linked alone, it is the estimator and what it takes from the C library.
        alone = (
            "-Wl,-e,soc_step",
            *(f"-Wl,-u,soc_{name}" for name in ("init", "sleep", "wake")),
            "soc_model.o",
        )
        _run(ARM_GCC, *flags, *alone, "-lm", "-o", "alone.elf", cwd=folder)
        sizes = _run("arm-none-eabi-size", "alone.elf", cwd=folder).splitlines()[1].split()
        text, data, zeroed = map(int, sizes[:3])
        board = ("-T", SOURCES / "cortex_m4.ld", "-I.", SOURCES / "cortex_m4.c", "soc_model.o")
        _run(ARM_GCC, *flags, *board, "-lm", "-o", "board.elf", cwd=folder)
        machine = "-M mps2-an386 -display none -nic none -semihosting -icount shift=0"
        report = _run(QEMU, *machine.split(), "-kernel", "board.elf", cwd=folder)
    instructions, ram, millionths = map(int, report.split()[-3:])
    if millionths > 1e6 * _MOST_DIFFERENCE:
        raise InputError(f"{model.name} differs from Python by {millionths / 1e6:g} on the board.")
    return {
        "flash_bytes": text + data,
        "ram_bytes": ram + data + zeroed,
        "instructions": instructions,
    }


def cortex_m4() -> pd.DataFrame:
    """For each entrant that has a form in C. RAM is the state and the deepest stack."""
    return pd.DataFrame(
        {"dataset": dataset, "estimator": method}
        | _on_cortex_m4(benchmark_model(method, dataset))
        | {"conditions": "emulated"}
        for dataset in DATASETS
        for method in registry.METHODS
        if api.load_model(benchmark_model(method, dataset)).portable()
    )
