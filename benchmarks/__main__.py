"""Runs each side in a process of its own, and records its time and peak memory."""

import contextlib
import importlib.util
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import pandas as pd
import psutil
import typer

from benchmarks.cases import write_long_log
from common import cli
from common.console import say
from common.errors import InputError, unknown_name
from common.experiment.destination import project_folder
from common.experiment.results import write_csv

BASELINES = {
    "train": "plain model.fit one after another",
    "train-step": "PyTorch nn.LSTM",
    "ukf-one": "filterpy",
    "ukf-batch": "filterpy",
    "stream": "calling the Keras models for each sample",
}
CONVERT, CONVERTED_ROWS = "convert", (1_000_000, 10_000_000)
# Short cases alternate between their sides, so that a noisy machine troubles both alike.
_ROUNDS = {"train": 1, "ukf-batch": 1}
_DEFAULT_ROUNDS = 3


def _watched(*arguments: str) -> tuple[str, float, float]:
    """Run Python. Returns its output, its seconds, and the peak MiB of it and its workers."""
    started, peak_bytes = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as messages:
        process = psutil.Popen(
            [sys.executable, *arguments], stdout=subprocess.PIPE, stderr=messages, text=True
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = (process, *process.children(recursive=True))
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
            # Watching takes processor time from the workers, so long cases are watched less.
            time.sleep(min(0.5, max(0.05, (time.perf_counter() - started) / 100)))
        if process.returncode:
            messages.seek(0)
            raise InputError(f"{arguments[-1]} failed: {messages.read().splitlines()[-1]}")
    return process.stdout.read(), time.perf_counter() - started, peak_bytes / 2**20


def _compare(case: str) -> dict[str, object]:
    rounds = []
    for _ in range(_ROUNDS.get(case, _DEFAULT_ROUNDS)):
        measured: dict[str, float] = {}
        for side in ("baseline", "ours"):
            call = f"from benchmarks import cases; print(cases.{case.replace('-', '_')}_{side}())"
            output, _, peak_mib = _watched("-c", call)
            measured |= {
                f"{side}_s": float(output.split()[-1]),
                f"{side}_peak_mib": round(peak_mib),
            }
        rounds.append(measured)
    medians = pd.DataFrame(rounds).median()
    ratio = round(medians["baseline_s"] / medians["ours_s"], 2)
    return {"case": case, "baseline": BASELINES[case], "ratio": ratio} | medians.to_dict()


def _convert(rows: int) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as scratch:
        write_long_log(log := Path(scratch) / "log.csv", rows)
        _, seconds, peak_mib = _watched(
            "-m", "reproductions", CONVERT, str(log), "-o", f"{log}.bdf"
        )
    return {"case": f"{CONVERT}-{rows}", "ours_s": seconds, "ours_peak_mib": round(peak_mib)}


def main(
    cases: Annotated[list[str] | None, typer.Argument(metavar="[CASE]...")] = None,
    out: cli.Out = None,
) -> None:
    """Measure speed on an idle machine. Cases that are not named keep their recorded figures."""
    known = [*BASELINES, CONVERT]
    for case in (cases := cases or known):
        if case not in known:
            raise unknown_name("case", case, known)
    if "train-step" in cases and not importlib.util.find_spec("torch"):
        raise InputError("train-step needs PyTorch: pip install torch, or name the other cases.")
    out = out or project_folder("results")
    details = out / "speed_details.csv"
    rows = (
        {r["case"]: r for r in pd.read_csv(details).to_dict("records")} if details.exists() else {}
    )
    for case in cases:
        say(f"Measuring {case}.")
        for row in map(_convert, CONVERTED_ROWS) if case == CONVERT else [_compare(case)]:
            rows[row["case"]] = row
    order = [*BASELINES, *(f"{CONVERT}-{count}" for count in CONVERTED_ROWS)]
    columns = [
        "case",
        "baseline",
        "ratio",
        "baseline_s",
        "ours_s",
        "baseline_peak_mib",
        "ours_peak_mib",
    ]
    table = pd.DataFrame([rows[case] for case in order if case in rows], columns=columns)
    write_csv(details, table)
    write_csv(out / "speed.csv", table[columns[:3]].dropna())
    print(table.drop(columns="baseline").to_string(index=False, na_rep=""))


if __name__ == "__main__":
    app = cli.new_app()
    app.command()(main)
    cli.run(app)
