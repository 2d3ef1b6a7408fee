"""What runs inside a worker process, local or on a cluster."""

import os
import shutil
import signal
import threading
import time
from pathlib import Path

import psutil
from filelock import FileLock, Timeout
from threadpoolctl import threadpool_limits

from common.estimators.model_files import ModelFiles
from common.networks.checkpoint import Checkpoint
from common.support.errors import InputError, TrainingError, with_its_place
from common.support.files import cache_folder
from common.sweeps.job import Job


def use_one_thread() -> None:
    """A second thread gains an LSTM nothing, and sums in another order. Call before TensorFlow
    first runs."""
    os.environ["TF_NUM_INTRAOP_THREADS"] = "1"


def follow_parent(parent_pid: int) -> None:
    """End this worker when its command ends, even by `kill -9`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # On Ctrl-C the command stops its workers.

    def watch() -> None:
        try:
            parent = psutil.Process(parent_pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def work_folder(key: str) -> Path:
    return cache_folder() / "work" / key


def _lock(key: str) -> FileLock:
    folder = work_folder(key)
    folder.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(folder.with_suffix(".lock"))


def finished(key: str) -> ModelFiles | None:
    """The model, if a command that was cut short had already trained it."""
    try:
        return ModelFiles.read(work_folder(key) / "model")
    except (InputError, OSError):
        return None


def keep_finished(key: str, files: ModelFiles) -> None:
    """Remember the model on this machine, so that a resumed command skips its job."""
    if finished(key) is None:
        files.write(work_folder(key) / "model", is_our_folder=True)


def train(job: Job) -> ModelFiles:
    """Train `job`, or go on with it. A second command that wants it waits, and takes the result."""
    use_one_thread()
    with _lock(job.key), threadpool_limits(1):
        files = finished(job.key)
        if files is None:
            work_folder(job.key).mkdir(exist_ok=True)
            try:
                files = job.train(Checkpoint(work_folder(job.key))).to_files()
            except (InputError, TrainingError, OSError):
                raise
            except Exception as error:  # Its traceback stays behind in this process.
                raise TrainingError(with_its_place(error)) from error
            keep_finished(job.key, files)
        return files


def forget(keys: list[str]) -> None:
    """Remove the checkpoints of jobs whose models are stored, unless another command has them."""
    for key in keys:
        if work_folder(key).exists():
            try:
                with _lock(key).acquire(blocking=False):
                    shutil.rmtree(work_folder(key), ignore_errors=True)
            except Timeout:
                continue
