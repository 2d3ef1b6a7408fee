"""Both sides of each comparison. A side returns the seconds that its work took."""

import os
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from common.circuits.one_rc_batch import filter_logs
from common.circuits.one_rc_ukf import CircuitUkf, UkfNoise, UkfStream
from common.datasets import simulated
from common.datasets.folder import DataFolder
from common.datasets.sources import MeasuredData
from common.stream import Constants
from common.sweeps.job import Job
from common.sweeps.worker import use_one_thread

TRAINING_EPOCHS = 5
_BATCH_RUNS, _BATCH_SAMPLES = 100, 500
_NOISE = UkfNoise((1e-2, 1e-4), (1e-5, 1e-6), 1e-2)


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _median_s(work: Callable[[], object], repeats: int) -> float:
    """The first call, which may compile, does not count."""
    work()
    return statistics.median(_timed(work) for _ in range(repeats))


def _table2_jobs() -> list[Job]:
    from reproductions.zhang2022.experiment import Reproduction

    jobs = Reproduction(MeasuredData(DataFolder.choose()), "quick", 1).jobs()
    return [
        replace(job, settings=replace(job.settings, epochs=TRAINING_EPOCHS))
        for name, job in jobs.items()
        if name[0] == "2"
    ]


def train_ours() -> float:
    from common.sweeps.jobs import obtain_models
    from common.sweeps.store import ModelStore

    jobs = _table2_jobs()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["SOC_CACHE_DIR"] = cache
        return _timed(lambda: obtain_models(jobs, ModelStore(None)))


def train_baseline() -> float:
    """Stock layers and `model.fit` with Keras's defaults, on all cores."""
    from common.networks.backend import keras
    from common.normalisation import Scaler
    from common.windowing import causal_windows

    def fit(job: Job) -> None:
        s, (run,) = job.settings, job.runs
        log = run.measurements
        signals = np.column_stack([log.voltage_v, log.current_a, log.temperature_c])
        windows = causal_windows(Scaler.fit(signals, "unit")(signals), s.window, lead=1)
        inputs = keras.Input((s.window, 3))
        hidden = keras.layers.LSTM(s.units, return_sequences=s.attention)(inputs)
        if s.attention:
            weights = keras.ops.softmax(keras.layers.Dense(1)(hidden), axis=1)
            hidden = keras.ops.sum(weights * hidden, axis=1)
        model = keras.Model(inputs, keras.layers.Dense(1)(hidden))
        model.compile("adam", "mse")
        model.fit(windows[s.window :], run.soc[s.window :], s.batch_size, s.epochs, verbose=0)

    jobs = _table2_jobs()
    return _timed(lambda: list(map(fit, jobs)))


def _batch() -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    return rng.random((64, 50, 3), np.float32), rng.random((64, 1), np.float32)


def train_step_ours() -> float:
    use_one_thread()
    from common.networks.fitting import Trainer
    from reproductions.zhang2022.model import Settings, Zhang2022

    settings = Settings(attention=False)
    trainer = Trainer(Zhang2022(settings).regressor.architecture, settings)
    (x, y), weights = _batch(), np.full(64, 1 / 64, np.float32)
    return _median_s(lambda: float(trainer.step([x], y, weights)[0]), 150)


def train_step_baseline() -> float:
    import torch

    torch.set_num_threads(1)
    lstm, head = torch.nn.LSTM(3, 128, batch_first=True), torch.nn.Linear(128, 1)
    optimiser = torch.optim.Adam([*lstm.parameters(), *head.parameters()])
    x, y = map(torch.from_numpy, _batch())

    def step() -> None:
        optimiser.zero_grad()
        torch.nn.functional.mse_loss(head(lstm(x)[0][:, -1]), y).backward()
        optimiser.step()

    return _median_s(step, 150)


def _logs(runs: int) -> list[Any]:
    log = simulated.run("FUDS", 25).measurements
    return [log] if runs == 1 else [log[k : k + _BATCH_SAMPLES] for k in range(runs)]


def _ukf_ours(runs: int) -> float:
    ukf, logs = CircuitUkf([simulated.true_circuit(25)], 2.0, _NOISE), _logs(runs)
    return _median_s(lambda: filter_logs(ukf, logs, [0.9] * runs), 7)


def _ukf_filterpy(log: Any) -> None:
    from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

    cell = simulated.true_circuit(25)
    fade = np.exp(-1 / cell.tau_s)

    def f(x: Any, _: float, current_a: float) -> Any:
        polarisation_v = fade * x[1] + cell.r1_ohm * (1 - fade) * current_a
        return np.array([x[0] + current_a / 7200, polarisation_v])

    def h(x: Any, current_a: float) -> Any:
        return np.array([cell.ocv(x[0]) + x[1] + cell.r0_ohm * current_a])

    ukf = UnscentedKalmanFilter(2, 1, 1.0, h, f, MerweScaledSigmaPoints(2, 1.0, 2.0, 0.0))
    ukf.x, ukf.P, ukf.Q = np.array([0.9, 0]), np.diag(_NOISE.P0), np.diag(_NOISE.Q)
    ukf.R = np.array([[_NOISE.R]])
    previous_a = 0.0
    for voltage_v, current_a in zip(log.voltage_v, log.current_a, strict=True):
        ukf.predict(current_a=previous_a)
        ukf.update(voltage_v, current_a=current_a)
        previous_a = current_a


def ukf_one_ours() -> float:
    return _ukf_ours(1)


def ukf_one_baseline() -> float:
    (log,) = _logs(1)
    return _median_s(lambda: _ukf_filterpy(log), 3)


def ukf_batch_ours() -> float:
    return _ukf_ours(_BATCH_RUNS)


def ukf_batch_baseline() -> float:
    logs = _logs(_BATCH_RUNS)
    _ukf_filterpy(logs[0])
    return _timed(lambda: list(map(_ukf_filterpy, logs)))


def _zeng2023() -> Any:
    use_one_thread()
    from reproductions.api import load_model

    return load_model("zeng2023")


def stream_ours() -> float:
    stream, log = _zeng2023().stream(), _logs(1)[0]
    samples = zip(log.time_s, log.voltage_v, log.current_a, log.temperature_c, strict=True)
    return _median_s(lambda: stream.step(*next(samples)), len(log) - 1)


def stream_baseline() -> float:
    """Our UKF, then each Keras model called on its window."""
    model = _zeng2023()
    ukf = UkfStream(Constants(**model.ukf.constants()), 0.8)
    networks = [regressor.network.to_keras() for regressor in model.regressors()]
    window = np.zeros((1, model.settings.window, 2), np.float32)

    def step() -> None:
        ukf.step(0, 3.7, -1, 25)
        for network in networks:
            network(window).numpy()

    return _median_s(step, 40)


def write_long_log(path: Path, rows: int, period_s: float = 0.1, cells: int = 0) -> None:
    """A CSV of this many rows: a simulated run, repeated. It is a pack's if it has `cells`."""
    log = simulated.run("FUDS", 25).measurements
    signals = np.column_stack([log.voltage_v * (cells or 1), log.current_a, log.temperature_c])
    cells_v = log.voltage_v[:, None] + np.linspace(-0.01, 0.01, cells)
    tails = [
        f",{v:.5f},{i:.5f},{t:.2f}{''.join(f',{cell_v:.4f}' for cell_v in own_v)}\n"
        for (v, i, t), own_v in zip(signals, cells_v, strict=True)
    ]
    with path.open("w") as file:
        titles = "".join(f",Cell {number + 1} Voltage (V)" for number in range(cells))
        file.write(f"Time (s),Voltage (V),Current (A),Temperature (C){titles}\n")
        file.writelines(f"{row * period_s:.1f}{tails[row % len(tails)]}" for row in range(rows))
