"""Runs each side in a process of its own, and records its time and peak memory."""

import contextlib
import importlib.util
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import pandas as pd
import psutil
import typer

from benchmarks import embedded
from benchmarks.cases import write_long_log
from common.experiment.destination import Destination, project_folder
from common.experiment.results import write_csv
from common.support import cli
from common.support.console import say
from common.support.errors import InputError, unknown_name
from common.support.file_sets import FileSet, beginning_with
from reproductions.suite.benchmark import output, summary

BASELINES = {
    "train": "plain model.fit one after another",
    "train-step": "PyTorch nn.LSTM",
    "ukf-one": "filterpy",
    "ukf-batch": "filterpy",
    "stream": "calling the Keras models for each sample",
    "stream-c": "our Python stream",
}
# Whole commands. A case is named by its command, its method if it has one, and its log's rows.
COMMANDS = {
    "convert": [("", 1_000_000), ("", 10_000_000)],
    "estimate": [("fusion", 43_000), ("fusion", 1_000_000), ("ecm-ukf", 1_000_000)],
    "each-cell": [("fusion", 86_400)],
}
_COLUMNS = ["case", "baseline", "ratio", "baseline_s", "ours_s"]
_COLUMNS += ["baseline_peak_mib", "ours_peak_mib"]
CORTEX_M4 = "cortex-m4"
_PACK_CELLS = 96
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
    module = "embedded" if case == "stream-c" else "cases"
    call = f"from benchmarks import {module} as m; print(m.{case.replace('-', '_')}_{{}}())"
    rounds = []
    for side in ("baseline", "ours") * _ROUNDS.get(case, _DEFAULT_ROUNDS):
        printed, _, peak_mib = _watched("-c", call.format(side))
        seconds = float(printed.split()[-1])
        rounds.append({f"{side}_s": seconds, f"{side}_peak_mib": round(peak_mib)})
    medians = pd.DataFrame(rounds).median()
    ratio = round(medians["baseline_s"] / medians["ours_s"], 2)
    return {"baseline": BASELINES[case], "ratio": ratio} | medians.to_dict()


def _case_name(command: str, method: str, rows: int) -> str:
    return "-".join(filter(None, (command, method, str(rows))))


def _command(command: str, method: str, rows: int) -> dict[str, object]:
    """The median of three runs, or one run of the longest."""
    cells = _PACK_CELLS * (command == "each-cell")
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "log.csv"
        write_long_log(log, rows, period_s=1 if method else 0.1, cells=cells)
        model = ("--model", str(embedded.benchmark_model(method))) if method else ()
        words = ("estimate", "--each-cell") if cells else (command,)
        arguments = ("-m", "reproductions", *words, str(log), *model, "-o", f"{log}.bdf")
        runs = sorted(_watched(*arguments)[1:] for _ in range(3 if rows <= 1_000_000 else 1))
    seconds, peak_mib = runs[len(runs) // 2]
    return {"ours_s": seconds, "ours_peak_mib": round(peak_mib)}


def _cortex_m4(folder: Path, committed: bool) -> None:
    table = embedded.cortex_m4()
    if (folder / "runs.csv").exists():
        output.add_embedded_costs(Destination(folder, committed), table)
    else:
        _write_tables(folder, {summary.EMBEDDED: table})
    print(table.to_string(index=False))


def _speed_files(folder: Path, names: Sequence[str]) -> FileSet:
    starts = {name: "dataset,estimator," if name == summary.EMBEDDED else "case," for name in names}
    return FileSet(folder, names[0], beginning_with(starts))


def _write_tables(folder: Path, tables: dict[str, pd.DataFrame]) -> None:
    with _speed_files(folder, list(tables)).replaced() as staging:
        for name, table in tables.items():
            write_csv(staging / name, table)


def main(
    cases: Annotated[list[str] | None, typer.Argument(metavar="[CASE]...")] = None,
    out: cli.Out = None,
) -> None:
    """Measure speed on an idle machine. Cases that are not named keep their recorded figures."""
    known = [*BASELINES, *COMMANDS, CORTEX_M4]
    for case in (cases := cases or known):
        if case not in known:
            raise unknown_name("case", case, known)
    if "train-step" in cases and not importlib.util.find_spec("torch"):
        raise InputError("train-step needs PyTorch: pip install torch, or name the other cases.")
    committed, out = out is None, out or project_folder("results")
    details = out / "speed_details.csv"
    _speed_files(out, [details.name, "speed.csv"]).require_free(["speed.csv"])
    rows = pd.read_csv(details, index_col="case").to_dict("index") if details.exists() else {}
    for case in cases:
        say(f"Measuring {case}.")
        if case == CORTEX_M4:
            _cortex_m4(out / "benchmark", committed)
        elif case in COMMANDS:
            rows |= {_case_name(case, *size): _command(case, *size) for size in COMMANDS[case]}
        else:
            rows[case] = _compare(case)
    order = [*BASELINES, *(_case_name(c, *size) for c, sizes in COMMANDS.items() for size in sizes)]
    table = pd.DataFrame([rows[c] | {"case": c} for c in order if c in rows], columns=_COLUMNS)
    _write_tables(out, {details.name: table, "speed.csv": table[_COLUMNS[:3]].dropna()})
    print(table.drop(columns="baseline").to_string(index=False, na_rep=""))


if __name__ == "__main__":
    app = cli.new_app()
    app.command()(main)
    cli.run(app)
