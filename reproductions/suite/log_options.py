"""The options of the commands that read logs."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from common.service.logs.options import ReadOptions
from common.support.console import say
from common.support.errors import InputError

if TYPE_CHECKING:
    from common.service.logs.log import Log

LogPath = Annotated[Path, typer.Argument(metavar="LOG", help="A cycler's export.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", help="A .csv, .gz or .parquet file. Default: print."),
]
Plot = Annotated[Path | None, typer.Option(help="Also draw it, as PNG, SVG or PDF.")]
Model = Annotated[str, typer.Option(help="A model folder, or a paper's name for its stored model.")]
MaxGap = Annotated[
    float | None,
    typer.Option(help="A longer pause in the log is a gap. Default: 300, or 10 samples."),
]
Series = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="The cells in series, for a pack's voltage."),
]
Period = Annotated[
    float | None,
    typer.Option(
        help="The model's sampling period, and that of a table with no time column. Default: the "
        "logs', or 1 s."
    ),
]
InitialSocs = Annotated[
    list[float] | None,
    typer.Option(help="SOC at the first row, 0 to 1. Once, or once for each log."),
]
Epochs = Annotated[int | None, typer.Option(min=1, help="Instead of the budget's epochs.")]


def _for_each_log(logs: int, given: dict[str, Any]) -> list[ReadOptions]:
    temperatures_c = given.pop("temperature_c") or [None]
    if not logs and (ReadOptions(**given) != ReadOptions() or temperatures_c != [None]):
        raise InputError("The options for reading a log are for your own logs, and none is named.")
    if len(temperatures_c) not in (1, logs):
        raise InputError(f"Give --temperature-c once, or once for each of the {logs} log(s).")
    each_c = temperatures_c * (logs // len(temperatures_c))
    return [ReadOptions(**given, temperature_c=temperature_c) for temperature_c in each_c]


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `readings`, one for each log, by an option for each of their fields."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "readings"]
    fields, added = inspect.signature(ReadOptions).parameters, []
    # A command's own --period-s serves the reader too.
    shared = [p.name for p in own if p.name in fields]
    for field in (field for field in fields.values() if field.name not in shared):
        kind, words = get_args(field.annotation)
        if field.name == "temperature_c":
            kind, words = list[float] | None, f"{words}. Once, or once for each log"
        added.append(field.replace(annotation=Annotated[kind, typer.Option(help=f"{words}.")]))

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        logs = 1 if "log" in given else sum(len(given.get(n) or ()) for n in ("logs", "test"))
        reading = {p.name: given.pop(p.name) for p in added}
        reading |= {name: given[name] for name in shared if logs}
        command(readings=_for_each_log(logs, reading), **given)

    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return wrapper


def read_aloud(path: Path, options: ReadOptions) -> "Log":
    from common.service.logs.reader import read_log

    log = read_log(path, options)
    for remark in log.notes:
        say(f"Note: {path}: {remark}.")
    return log
