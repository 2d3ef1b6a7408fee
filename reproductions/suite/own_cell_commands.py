"""`convert`, `train`, `estimate` and `export`."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from common.errors import InputError
from common.logs.options import ReadOptions
from reproductions.suite import registry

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


def _with_read_options(command: Callable[..., None]) -> Callable[..., None]:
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


def _note(message: str) -> None:
    print(message, file=sys.stderr)


def _read(path: Path, options: ReadOptions) -> "Log":
    from common.logs.reader import read_log

    log = read_log(path, options)
    for note in log.notes:
        _note(f"Note: {path}: {note}.")
    return log


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def _check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path]) -> None:
    from common.files import require_writable_folder

    taken = list(inputs)
    for output in filter(None, outputs):
        if clash := next((path for path in taken if _same(output, path)), None):
            raise InputError(f"Writing {output} would overwrite {clash}. Choose another name.")
        if output.is_dir():
            raise InputError(f"{output} is a folder. Name a file to write.")
        require_writable_folder(output.parent)
        taken.append(output)


def _check_table_and_plot(output: Path | None, plot: Path | None, inputs: Sequence[Path]) -> None:
    _check_outputs([output, plot], inputs)
    if output:
        from common.logs.bdf import require_writable_format

        require_writable_format(output)
    if plot:
        from common.own_cell.plot import require_plot_format

        require_plot_format(plot)


def _write(columns: dict[str, Any], output: Path | None) -> None:
    from common.logs.bdf import save_bdf, write_bdf

    if output is None:
        try:
            write_bdf(columns, sys.stdout)
            sys.stdout.flush()
        except BrokenPipeError:  # As in `| head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    save_bdf(columns, output)
    if output.suffix.lower() == ".zip":
        _note("Note: BDF's own tools do not open a .zip. They do open a .bdf.gz.")
    _note(f"Wrote {len(next(iter(columns.values()))):,} rows to {output}.")


@_with_read_options
def convert(
    log: LogPath, output: Output = None, plot: Plot = None, *, reading: ReadOptions
) -> None:
    """Write a cycler's log in the Battery Data Format."""
    from common.logs.bdf import columns_of

    _check_table_and_plot(output, plot, [log])
    read = _read(log, reading)
    _write(columns_of(read), output)
    if plot:
        from common.own_cell.plot import plot_log

        plot_log(read, plot)
        _note(f"Wrote {plot}.")


@_with_read_options
def train(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="The last of several is held out.")
    ],
    method: Annotated[str, typer.Option(help=f"One of {', '.join(registry.METHODS)}.")],
    capacity_ah: Annotated[float, typer.Option(help="The cell's capacity.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model folder to write.")],
    initial_soc: Annotated[
        list[float] | None,
        typer.Option(help="SOC at the first row, 0 to 1. Once, or once for each log."),
    ] = None,
    budget: Annotated[
        Literal["quick", "standard", "paper"],
        typer.Option(help="About 10 s, about 90 s, or the paper's settings."),
    ] = "standard",
    epochs: Annotated[
        int | None, typer.Option(min=1, help="Instead of the budget's epochs.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31)] = 0,
    max_gap_s: MaxGap = None,
    *,
    reading: ReadOptions,
) -> None:
    """Train a method on your own logs."""
    from common.estimators.model_files import CARD, WEIGHTS
    from common.files import require_writable_folder
    from common.own_cell.estimation import describe_errors
    from common.own_cell.training import plan, settings_for
    from common.sweeps.jobs import obtain_models
    from common.sweeps.store import ModelStore

    require_writable_folder(output)
    _check_outputs([output / CARD, output / WEIGHTS], logs)
    if repeated := next((path for path in logs[:-1] if _same(path, logs[-1])), None):
        raise InputError(f"{repeated} is given twice, so the held-out log would be trained on.")
    read = [_read(path, reading) for path in logs]
    kind = registry.method(method)
    settings = settings_for(kind, budget, epochs)
    planned = plan(read, kind, settings, capacity_ah, initial_soc or None, seed, max_gap_s)
    for note in planned.notes:
        _note(f"Note: {note}.")
    try:
        (model,) = obtain_models([planned.job], ModelStore(None))
    except InputError as error:
        raise InputError(f"{', '.join(map(str, logs))}: {error}") from error
    model.save(output)
    result = planned.score(model)
    for warning in result.notes[len(planned.notes) :]:
        _note(f"Warning: {warning}.")
    what = "Held-out error" if result.held_out else "Training error (add a log to hold one out)"
    print(f"{what} on {result.scored_on}: {describe_errors(result.errors)}.")
    print(f"Wrote the model to {output}.")


@_with_read_options
def estimate(
    log: LogPath,
    model: Model,
    output: Output = None,
    plot: Plot = None,
    initial_soc: Annotated[float | None, typer.Option(help="SOC at the first row, 0 to 1.")] = None,
    capacity_ah: Annotated[
        float | None, typer.Option(help="Your cell's capacity, if it is not the model's.")
    ] = None,
    max_gap_s: MaxGap = None,
    *,
    reading: ReadOptions,
) -> None:
    """Estimate the SOC of each row of a log."""
    from common.logs import bdf
    from common.own_cell import estimation
    from common.own_cell.plot import plot_estimate

    _check_table_and_plot(output, plot, [log, *_model_files(model)])
    read, loaded = _read(log, reading), registry.load_model(model)
    if loaded.domain.cell:
        _note(
            f"Note: this model was trained on the {loaded.domain.cell} cell "
            f"({loaded.domain.capacity_ah:g} Ah)."
        )
    result = estimation.estimate(
        loaded, read, initial_soc=initial_soc, capacity_ah=capacity_ah, max_gap_s=max_gap_s
    )
    for warning in result.warnings:
        _note(f"Warning: {log}: {warning}.")
    columns = bdf.columns_of(read)
    reference = columns.pop(bdf.SOC, None)
    columns[bdf.SOC] = result.soc.round(6)
    if result.sigma is not None:
        columns["State of Charge Standard Deviation / 1"] = result.sigma.round(6)
    if reference is not None:
        columns["Reference State of Charge / 1"] = reference
    if result.capacity_ah is not None:
        columns["Estimated Capacity / Ah"] = result.capacity_ah.round(5)
    _write(columns, output)
    if result.errors:
        message = f"Error against the log's SOC: {estimation.describe_errors(result.errors)}."
        print(message, file=sys.stdout if output else sys.stderr)
    if plot:
        plot_estimate(read, result, loaded.method, plot)
        _note(f"Wrote {plot}.")


def _model_files(model: str) -> list[Path]:
    from common.estimators.model_files import CARD, WEIGHTS

    return [registry.model_folder(model) / name for name in (CARD, WEIGHTS)]


def export(
    model: Model,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")],
    format: Annotated[
        Literal["litert", "c", "mcmaster"],
        typer.Option(
            help="litert: the networks, with settings as JSON. c: the whole estimator as C99. "
            "mcmaster: a zip for that blind test."
        ),
    ] = "litert",
    prefix: Annotated[
        str, typer.Option(metavar="NAME", help="For c: NAME_model.h, NAME_step and so on.")
    ] = "soc",
) -> None:
    """Write a model in a form that runs without this package."""
    from common.export.formats import export_model

    for path in export_model(registry.load_model(model), output, format=format, prefix=prefix):
        print(f"Wrote {path}.")
