"""What differs on users' machines: their folders, consoles and devices."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from common.networks import backend
from common.support import devices, progress
from common.sweeps import dispatch

ROOT = Path(__file__).parents[1]


def python(*arguments, cwd=ROOT, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, check=False)


@pytest.mark.parametrize("module", ["reproductions", "reproductions.li2023"])
@pytest.mark.parametrize("file", ["common.py", "common/__init__.py"])
def test_a_users_own_common_is_named_in_one_line(tmp_path, module, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).touch()
    done = python("-m", module, "--help", cwd=tmp_path)
    (line,) = done.stderr.decode().splitlines()
    assert done.returncode == 2 and str(tmp_path / "common") in line and "Rename" in line


@pytest.mark.parametrize("module", ["reproductions", "reproductions.li2023"])
def test_each_command_gives_its_version(command, module):
    assert command("--version", module=module).stdout.startswith("soc-repro ")


def test_verdicts_stay_apart_in_an_encoding_without_their_symbols():
    code = (
        "from common.support import cli; app = cli.new_app(); "
        "app.command('a')(lambda: print('\\u25cf \\u25bc \\u25b2 25 \\xb0C')); cli.run(app)"
    )
    printed = python("-c", code, PYTHONIOENCODING="cp1252").stdout
    assert printed.decode("cp1252").strip() == "= v ^ 25 °C"


def test_a_gpu_is_named_multiplies_in_full_and_gets_one_worker(monkeypatch):
    assert not backend.tf.config.experimental.tensor_float_32_execution_enabled()
    monkeypatch.setattr(backend, "GPU", "A100")
    places = [dispatch.open_pool(8, workers, None, []).place for workers in (None, 3)]
    assert places == [f"{devices.in_words()}, with {n}" for n in ("1 worker", "3 workers")]
    assert "A100" in places[0]


def test_the_path_without_xla_trains_the_same_network(monkeypatch, training_runs, test_run):
    from common.networks import fitting, layers, network
    from reproductions.zhang2022.model import Settings, Zhang2022

    def estimate():
        settings = Settings(units=3, window=5, epochs=2, updates_per_epoch=5)
        return Zhang2022(settings).fit(training_runs).estimate(test_run.measurements[:300])

    with_xla = estimate()
    for module in (fitting, layers, network):
        monkeypatch.setattr(module, "USE_XLA", False)
    monkeypatch.setattr(fitting, "_trainer", fitting.Trainer)
    monkeypatch.setattr(network, "_compiled", network._compiled.__wrapped__)
    monkeypatch.setattr(layers, "_lstm", lambda *_: pytest.fail("that is XLA's path"))
    assert estimate() == pytest.approx(with_xla, abs=1e-4)


def test_a_slow_start_does_not_enter_the_forecast(monkeypatch, capfd):
    """15 s to start, and then all of the work in 200 s."""
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    with progress.Progress("Training", log_interval_s=0) as shown:
        for now[0] in (16, 20):
            shown.show((now[0] - 15) / 200)
    first, second = capfd.readouterr().err.splitlines()
    assert "left" not in first and "about 3 min left" in second
