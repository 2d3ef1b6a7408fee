import os
import subprocess
import sys
from pathlib import Path

import pytest

from common.datasets import simulated
from common.datasets.folder import DataFolder
from common.datasets.registry import INR, PANASONIC, data_files
from common.datasets.sources import MeasuredData
from common.sweeps.worker import use_one_thread

ROOT = Path(__file__).parent.parent
use_one_thread()
os.environ["SOC_OFFLINE"] = "1"
if "SOC_DATA_DIR" in os.environ:
    os.environ["SOC_DATA_DIR"] = str(Path(os.environ["SOC_DATA_DIR"]).resolve())


def pytest_runtest_setup(item):
    if item.get_closest_marker("measured"):
        folder = DataFolder.choose()
        if not all(folder.locate(entry) for d in (INR, PANASONIC) for entry in data_files(d)):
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
def command(tmp_path):
    """Runs `python -m ...` as a user would, in an empty folder."""

    def run(*arguments, module="reproductions", status=0, **environment):
        done = subprocess.run(
            [sys.executable, "-m", module, *map(str, arguments)],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
