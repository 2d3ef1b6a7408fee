"""The options of the commands that read logs."""

import functools
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from common.logs.options import ReadOptions

if TYPE_CHECKING:
    from common.logs.log import Log

_READ_HELP = {
    "time_column": "The time column's title or number.",
    "voltage_column": "The voltage column.",
    "current_column": "The current column.",
    "temperature_column": "The temperature column.",
    "soc_column": "The reference SOC column.",
    "state_column": "The column that marks discharge, where current has no sign.",
    "time_unit": "s, ms, us, ns, min, h or d.",
    "voltage_unit": "V, mV or uV.",
    "current_unit": "A, mA or uA.",
    "temperature_unit": "C, K or F.",
    "soc_unit": "fraction or percent.",
    "current_sign": "What the file counts as positive.",
    "temperature_c": "A constant temperature, instead of a column.",
    "decimal": "The file's decimal mark.",
    "date_order": "For dates such as 01/02/2024.",
    "encoding": "The file's text encoding, such as cp1251.",
    "sheet": "Read only this sheet of a workbook, or this struct of a MAT-file.",
    "bad_rows": "auto: skip up to 10 %. skip: any number. keep: take glitches as true.",
    "battery": "In a log of several batteries, the one to read.",
}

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
    float | None, typer.Option(help="The model's sampling period. Default: the logs', or 1 s.")
]
InitialSocs = Annotated[
    list[float] | None,
    typer.Option(help="SOC at the first row, 0 to 1. Once, or once for each log."),
]
Epochs = Annotated[int | None, typer.Option(min=1, help="Instead of the budget's epochs.")]


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reading` parameter by one option for each field of ReadOptions."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [
        p.replace(annotation=Annotated[p.annotation, typer.Option(help=_READ_HELP[p.name])])
        for p in inspect.signature(ReadOptions).parameters.values()
    ]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        command(reading=ReadOptions(**{p.name: given.pop(p.name) for p in added}), **given)

    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return wrapper


def note(message: str) -> None:
    print(message, file=sys.stderr)


def read_aloud(path: Path, options: ReadOptions) -> "Log":
    from common.logs.reader import read_log

    log = read_log(path, options)
    for remark in log.notes:
        note(f"Note: {path}: {remark}.")
    return log
