"""Failures and repeatability, with real processes."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from pathlib import Path

import distributed
import pandas as pd
import psutil
import pytest

from common.datasets import simulated
from common.estimators.coulomb.estimator import Coulomb, NoSettings
from common.estimators.model_files import ModelFiles
from common.support.errors import InputError
from common.sweeps import jobs
from common.sweeps.cluster import DaskPool
from common.sweeps.job import Job
from common.sweeps.pools import LocalPool
from tests.common.service.own_cell.test_own_cell import save

pytestmark = pytest.mark.posix

HERE = Path(__file__).parent
PYTHONPATH = os.pathsep.join(map(str, (HERE, HERE.parents[2])))


def wait_for(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


class Sweep:
    def __init__(self, folder):
        self.store, self.cache, self.journal = (
            folder / "store",
            folder / "cache",
            folder / "journal",
        )
        self.slow = ("--journal", self.journal)

    def start(self, *arguments, **options):
        settings = {"SOC_CACHE_DIR": str(self.cache), "SOC_CHECKPOINT_SECONDS": "0"}
        return subprocess.Popen(
            [sys.executable, "-m", "sweep", *map(str, (self.store, *arguments))],
            env=os.environ | settings | {"PYTHONPATH": PYTHONPATH},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            **options,
        )

    def finish(self, process, status=0):
        output, messages = process.communicate(timeout=300)
        assert process.returncode == status and "Traceback" not in messages, messages
        return output, messages

    def run(self, *arguments, status=0, **options):
        return self.finish(self.start(*arguments, **options), status)

    def epochs(self):
        """(seed, epoch, process) for each epoch run so far."""
        lines = self.journal.read_text().splitlines() if self.journal.exists() else []
        return [tuple(map(int, line.split())) for line in lines]

    def repeats(self):
        return sum(count - 1 for count in Counter(entry[:2] for entry in self.epochs()).values())

    def stored(self):
        return [
            ModelFiles.read(folder).card["seed"] for folder in sorted(self.store.glob("model*"))
        ]


@pytest.fixture
def sweep(tmp_path):
    return Sweep(tmp_path)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(("how", "flags"), [("kill -9", ("--retrain",)), ("Ctrl-C", ())])
def test_a_killed_command_leaves_no_worker_and_resumes(sweep, how, flags):
    process = sweep.start(*sweep.slow, *flags)
    wait_for(lambda: any(entry[:2] == (2, 2) for entry in sweep.epochs()))
    workers = psutil.Process(process.pid).children(recursive=True)
    if how == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
        sweep.finish(process, status=130)
    else:
        process.kill()
        process.communicate()
    assert workers
    wait_for(lambda: not any(map(is_alive, workers)), 10)
    sweep.run(*sweep.slow, *flags)
    assert (sweep.stored(), sweep.repeats()) == ([0, 1, 2], 0)


def test_a_lost_workers_job_runs_again(sweep):
    process = sweep.start(*sweep.slow)
    wait_for(lambda: len(sweep.epochs()) > 3)
    os.kill(sweep.epochs()[-1][2], signal.SIGKILL)
    assert "was lost" in sweep.finish(process)[1]
    assert sweep.stored() == [0, 1, 2]


def test_one_failed_job_discards_no_other_and_stores_nothing(sweep):
    _, messages = sweep.run(*sweep.slow, "--epochs", 2, "--failing-seed", 0, status=1)
    assert "model-seed0: the loss became nan" in messages
    assert sweep.stored() == [1, 2]


def test_a_full_disk_or_a_damaged_cache_loses_no_stored_model(sweep):
    import resource

    def nearly_full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    arguments = (*sweep.slow, "--epochs", 1, "--jobs", 1)
    before, _ = sweep.run(*arguments)
    _, messages = sweep.run(*arguments, "--retrain", status=2, preexec_fn=nearly_full)
    assert "File too large" in messages and not list(sweep.store.parent.rglob("*.partial"))
    assert sweep.stored() == [0, 1, 2]

    first = min(sweep.store.iterdir())
    cached = sweep.cache / "models" / first.name.rpartition("-")[2]
    checkpoint = sweep.cache / "work" / cached.name / "stage0.npz"
    for folder in (cached.parent, checkpoint.parent):
        folder.mkdir(parents=True, exist_ok=True)
    first.rename(cached)
    for damaged in (cached / "weights.npz", checkpoint):
        damaged.write_bytes(b"PK\x03\x04 cut")
    after, messages = sweep.run(*arguments)
    assert after == before and "damaged" in messages and "Loaded 2 of 3" in messages


def test_two_commands_at_once_share_the_store(sweep):
    processes = [sweep.start(*sweep.slow), sweep.start(*sweep.slow)]
    first, second = (sweep.finish(process)[0] for process in processes)
    assert first == second and sweep.stored() == [0, 1, 2]
    assert len(list(sweep.store.iterdir())) == 3


class Cluster:
    """A scheduler and its workers on loopback, each with a disk of its own."""

    def __init__(self, folder):
        self.settings = {}
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.folder, self.address, self.processes = folder, f"tcp://127.0.0.1:{self.port}", []

    def _start(self, arguments, path):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        cache = self.folder / f"node{len(self.processes)}"
        self.processes.append(
            subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *local],
                env=os.environ
                | {"PYTHONPATH": str(path), "SOC_CACHE_DIR": str(cache)}
                | self.settings,
                cwd=self.folder,
                stderr=subprocess.DEVNULL,
            )
        )

    def start(self, *worker_paths, scheduler_path=PYTHONPATH, nanny="--no-nanny"):
        self._start(["scheduler", "--port", str(self.port)], scheduler_path)
        for path in worker_paths:
            self._start(["worker", self.address, "--nthreads", "1", nanny], path)
        with distributed.Client(self.address, timeout=60, set_as_default=False) as client:
            wait_for(lambda: len(client.nthreads()) == len(worker_paths))
        return self.address


@pytest.fixture
def cluster(tmp_path):
    started = Cluster(tmp_path)
    yield started
    for process in started.processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
        process.kill()
        process.wait()


def test_a_lost_dask_workers_job_runs_again_and_the_loss_of_the_last_is_told(sweep, cluster):
    where = ("--scheduler", cluster.start(PYTHONPATH, PYTHONPATH))
    process = sweep.start(*sweep.slow, *where)
    wait_for(lambda: len({entry[2] for entry in sweep.epochs()}) == 2)
    os.kill(sweep.epochs()[-1][2], signal.SIGKILL)
    sweep.finish(process)
    assert sweep.stored() == [0, 1, 2]

    process, done = sweep.start(*sweep.slow, "--epochs", 99, *where), len(sweep.epochs())
    wait_for(lambda: len(sweep.epochs()) > done)
    os.kill(sweep.epochs()[-1][2], signal.SIGKILL)
    deadline = threading.Timer(60, process.kill)
    deadline.start()
    assert any("No worker is left" in line for line in process.stderr)
    deadline.cancel()
    process.kill()
    process.communicate()


def test_a_job_that_kills_its_dask_worker_fails_alone(sweep, cluster):
    cluster.settings["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "0"
    where = ("--scheduler", cluster.start(PYTHONPATH, nanny="--nanny"))
    _, messages = sweep.run(*sweep.slow, "--epochs", 1, "--fatal-seed", 0, *where, status=1)
    assert "1 of 3 models failed" in messages and sweep.stored() == [1, 2]


@pytest.mark.slow
def test_seeds_of_the_built_in_entrants_train_on_dask(cluster, command, tmp_path):
    for profile in ("DST", "US06"):
        save(simulated.run(profile, 25), tmp_path / f"{profile}.csv")
    line = "benchmark DST.csv US06.csv --capacity-ah 2 --initial-soc 1 --method fnn --epochs 1"
    address = cluster.start(PYTHONPATH)
    done = command(*line.split(), "--seeds", 2, "--scheduler", address, "-o", "out")
    found = pd.read_csv(tmp_path / "out" / "predictions.csv.gz").groupby("seed")["estimate"]
    assert f"on {address}" in done.stderr and found.mean().nunique() == 2


@pytest.mark.parametrize(
    ("stray", "files", "message"),
    [
        ("worker", {}, "The worker .* has no soc-repro"),
        ("scheduler", {"sweep.py": "# Another commit"}, "The scheduler has soc-repro with code"),
        (
            "worker",
            {
                "sweep.py": (HERE / "sweep.py").read_text(),
                "keras-3.0.0.dist-info/METADATA": "Name: keras\nVersion: 3.0.0",
            },
            "The worker .* has Keras 3.0.0",
        ),
    ],
)
def test_a_cluster_with_other_versions_gets_no_job(sweep, cluster, tmp_path, stray, files, message):
    for name, text in files.items():
        (tmp_path / "other" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "other" / name).write_text(text)
    other = os.pathsep.join(map(str, (tmp_path / "other", HERE.parents[2])))
    address = cluster.start(other) if stray == "worker" else cluster.start(scheduler_path=other)
    assert re.search(message, sweep.run(*sweep.slow, "--scheduler", address, status=2)[1])
    assert not sweep.epochs()


def test_a_long_training_says_how_to_skip_it(capfd, monkeypatch, test_run):
    job = Job("model", Coulomb, NoSettings(), 0, [test_run])
    for cost_s, told in ((60, False), (3600, True)):
        monkeypatch.setattr(Job, "cost_s", lambda _, cost_s=cost_s: cost_s)
        jobs._announce([job], LocalPool(1), "add --no-a123")
        messages = capfd.readouterr().err
        assert ("60 min" in messages, "Ctrl-C and add --no-a123" in messages) == (told, told)


def test_a_bad_scheduler_address_is_explained():
    with pytest.raises(InputError, match="tcp://host:port"):
        DaskPool("nonsense")


@pytest.mark.slow
def test_an_own_method_is_scored_on_workers_that_lack_its_module(
    cluster, command, tmp_path, monkeypatch
):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "only_here.py").write_text(
        "import os\n"
        "class Level:\n"
        "    def __init__(self, seed): self.soc = seed / 10\n"
        "    def fit(self, runs): open(f'{os.getppid()}.fitted', 'w').close()\n"
        "    def estimate(self, log, initial_soc=None): return 0 * log.time_s + self.soc\n"
    )
    monkeypatch.syspath_prepend(tmp_path / "mine")
    for profile in ("DST", "US06"):
        save(simulated.run(profile, 25), tmp_path / f"{profile}.csv")
    line = "benchmark DST.csv US06.csv --capacity-ah 2 --initial-soc 1 --method coulomb --seeds 2"
    where = ("--scheduler", cluster.start(PYTHONPATH), "-o", "out")
    command(*line.split(), "--estimator", "only_here:Level", *where)
    found = pd.read_csv(tmp_path / "out" / "predictions.csv.gz").query("estimator != 'coulomb'")
    assert found.groupby("seed")["estimate"].max().tolist() == [0, 0.1]
    assert [int(file.stem) for file in tmp_path.glob("*.fitted")] == [cluster.processes[-1].pid]


@pytest.mark.slow
def test_weights_are_the_same_alone_side_by_side_on_dask_and_after_a_kill(tmp_path, cluster):
    alone, killed, remote = (Sweep(tmp_path / name) for name in ("alone", "killed", "remote"))
    expected, _ = alone.run("--jobs", 1)
    assert len(set(expected.split())) == 3

    process = killed.start("--jobs", 1)
    wait_for(lambda: any(killed.cache.glob("work/*/stage0.npz")))
    process.kill()
    process.communicate()
    assert not killed.stored()
    assert killed.run("--jobs", 2)[0] == expected
    assert remote.run("--scheduler", cluster.start(PYTHONPATH, PYTHONPATH))[0] == expected
