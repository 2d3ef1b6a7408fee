import gc
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from common.datasets import simulated
from common.datasets.folder import DataFolder
from common.datasets.registry import A123, INR, PANASONIC, data_files
from common.datasets.sources import MeasuredData
from common.sweeps.worker import use_one_thread

use_one_thread()
# The tests run side by side, and OpenBLAS's idle threads would spin on each other's cores.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)
os.environ["SOC_OFFLINE"] = "1"
os.environ.pop("SOC_DATA_MIRROR", None)
if "SOC_DATA_DIR" in os.environ:
    os.environ["SOC_DATA_DIR"] = str(Path(os.environ["SOC_DATA_DIR"]).resolve())


def pytest_configure(config):
    """Compiling takes most of a small network's time, so all processes and runs share it."""
    if hasattr(config, "cache"):
        compiled = config.cache.mkdir("xla")
        if " " not in str(compiled):
            os.environ.setdefault("TF_XLA_FLAGS", f"--tf_xla_persistent_cache_directory={compiled}")


def pytest_collection_finish():
    """Spare the collector the millions of objects that the imports have made."""
    gc.freeze()


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("needs POSIX signals, limits or links")
    if marker := item.get_closest_marker("measured"):
        folder, needed = DataFolder.choose(), (INR, PANASONIC, *marker.args)
        # Of the A123 cell the tests use the extracts, which have no address.
        files = [e for d in needed for e in data_files(d) if d != A123 or not e.archive_url]
        if not all(map(folder.locate, files)):
            pytest.skip("the measured data is absent")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["SOC_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def measured():
    return MeasuredData(DataFolder.choose())


@pytest.fixture(scope="session")
def training_runs():
    return [simulated.run(profile, t) for profile in ("DST", "US06") for t in (10, 25)]


@pytest.fixture(scope="session")
def test_run():
    return simulated.run("FUDS", 25)


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs `python -m ...` in an empty folder, and in this process: TensorFlow starts slowly."""

    def run(*arguments, module="reproductions", status=0):
        capfd.readouterr()
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.chdir(tmp_path)
            patch.setattr(sys, "argv", [module, *map(str, arguments)])
            runpy.run_module(module, run_name="__main__")
        done = subprocess.CompletedProcess(arguments, ended.value.code, *capfd.readouterr())
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
