"""`convert`, `train`, `estimate` and `export`."""

import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from common import settings
from common.service.logs.options import ReadOptions
from common.support import cli
from common.support.console import say
from common.support.errors import InputError
from common.support.files import require_not_read_only, require_writable_folder, same_file
from reproductions.suite import registry
from reproductions.suite.log_options import (
    Epochs,
    InitialSocs,
    LogPath,
    MaxGap,
    Model,
    Output,
    Period,
    Plot,
    Series,
    read_aloud,
    with_read_options,
)

_PLOT_FORMATS = (".png", ".svg", ".pdf")


def _check_outputs(table: Path | None, plot: Path | None, inputs: Sequence[Path]) -> None:
    from common.service.logs.bdf import require_writable_format

    taken = list(inputs)
    for output in filter(None, (table, plot)):
        if clash := next((path for path in taken if same_file(output, path)), None):
            raise InputError(f"Writing {output} would overwrite {clash}. Choose another name.")
        if output.is_dir():
            raise InputError(f"{output} is a folder. Name a file to write.")
        require_not_read_only(output)
        require_writable_folder(output.resolve().parent)
        taken.append(output)
    if table:
        require_writable_format(table)
    if plot and plot.suffix.lower() not in _PLOT_FORMATS:
        raise InputError(f"{plot}: --plot must end in {', '.join(_PLOT_FORMATS)}.")


def _write(columns: dict[str, Any], output: Path | None) -> None:
    from common.service.logs.bdf import save_bdf, write_bdf

    if output is None:
        try:
            write_bdf(columns, sys.stdout)
            sys.stdout.flush()
        except BrokenPipeError:  # As in `| head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return
    save_bdf(columns, output)
    if output.suffix.lower() == ".zip":
        say("Note: BDF's own tools do not open a .zip. They do open a .bdf.gz.")
    say(f"Wrote {len(next(iter(columns.values()))):,} rows to {output}.")


@with_read_options
def convert(
    log: LogPath, output: Output = None, plot: Plot = None, *, readings: list[ReadOptions]
) -> None:
    """Write a cycler's log in the Battery Data Format."""
    from common.service.logs.bdf import columns_of

    _check_outputs(output, plot, [log])
    read = read_aloud(log, *readings)
    _write(columns_of(read), output)
    if plot:
        from common.service.own_cell.plot import plot_log

        plot_log(read, plot)
        say(f"Wrote {plot}.")


@with_read_options
def train(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="The last of several is first held out, as a test."),
    ],
    capacity_ah: Annotated[float, typer.Option(help="The cell's capacity.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The model folder to write.")],
    method: Annotated[
        str | None, typer.Option(help=f"One of {', '.join(registry.METHODS)}.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="MODEL", help="Fine-tune this model folder or paper."),
    ] = None,
    initial_soc: InitialSocs = None,
    budget: Annotated[
        Literal["quick", "standard", "paper"],
        typer.Option(help="About 10 s, about 90 s, or the paper's settings."),
    ] = "standard",
    epochs: Epochs = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31)] = 0,
    max_gap_s: MaxGap = None,
    refit: Annotated[
        bool, typer.Option(help="After the test, train on all logs and save that model.")
    ] = True,
    series: Series = None,
    period_s: Period = None,
    assignments: cli.Set = None,
    *,
    readings: list[ReadOptions],
) -> None:
    """Train a method on your own logs."""
    from common.estimators.model_files import WEIGHTS, model_in
    from common.service.own_cell import report
    from common.service.own_cell.estimation import describe_errors
    from common.service.own_cell.labelled import LabelOptions
    from common.service.own_cell.training import plan
    from common.sweeps.jobs import obtain_models
    from common.sweeps.store import ModelStore

    inputs = [*logs, *_model_files(start)] if start else logs
    model_in(output).require_free([WEIGHTS], inputs)
    if repeated := next((path for path in logs[:-1] if same_file(path, logs[-1])), None):
        raise InputError(f"{repeated} is given twice, so the held-out log would be trained on.")
    changes = settings.from_command_line(assignments or ())
    first = registry.model_to_train(method, start, budget, epochs, seed, changes)
    read = list(map(read_aloud, logs, readings))
    options = LabelOptions(
        capacity_ah=capacity_ah,
        initial_soc=initial_soc or None,
        max_gap_s=max_gap_s,
        series=series,
        period_s=period_s,
    )
    planned = plan(read, first, options, refit)
    if changes:
        say(f"Note: the settings are changed to {settings.in_words(changes)}.")
    for remark in planned.notes:
        say(f"Note: {remark}.")
    try:
        models = obtain_models(planned.jobs, ModelStore(None))
    except InputError as error:
        raise InputError(f"{', '.join(map(str, logs))}: {error}") from error
    result = planned.finish(models)
    result.model.save(output)
    for remark in result.notes[len(planned.notes) :]:
        say(f"Note: {remark}.")
    print(report.in_words(result.report))
    what = "Held-out error" if result.held_out else "Training error (add a log to hold one out)"
    print(
        f"{what} on {result.scored_on}: {describe_errors(result.errors)}. That is from its first "
        "sample, with true sensors."
    )
    # After the figures, where they are read.
    for warning in result.warnings:
        say(f"Warning: {warning}.")
    print(f"Wrote the model to {output}.")
    if result.held_out:
        print(
            "It was then trained on all logs, so those figures are from before it saw the last."
            if refit
            else f"It has not learnt from {result.scored_on}."
        )


@with_read_options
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
    series: Series = None,
    each_cell: Annotated[
        bool, typer.Option("--each-cell", help="In a pack, also each cell's SOC, from its voltage.")
    ] = False,
    *,
    readings: list[ReadOptions],
) -> None:
    """Estimate the SOC of each row of a log."""
    from common.service.logs import bdf
    from common.service.own_cell import estimation

    _check_outputs(output, plot, [log, *_model_files(model)])
    read, loaded = read_aloud(log, *readings), registry.load_model(model)
    if cell := loaded.domain.cell:
        say(f"Note: this model was trained on the {cell} cell ({loaded.domain.capacity_ah:g} Ah).")
    result = estimation.estimate(
        loaded,
        read,
        initial_soc=initial_soc,
        capacity_ah=capacity_ah,
        max_gap_s=max_gap_s,
        series=series,
        each_cell=each_cell,
    )
    for warning in result.warnings:
        say(f"Warning: {log}: {warning}.")
    columns = bdf.columns_of(replace(read, cell_voltages_v={}))
    reference = columns.pop(bdf.SOC, None)
    columns[bdf.SOC] = result.soc.round(6)
    further = {
        "State of Charge Standard Deviation / 1": result.sigma,
        "Reference State of Charge / 1": reference,
        "Estimated Capacity / Ah": result.capacity_ah,
        "Remaining Charge / Ah": result.remaining_ah,
        "Estimator Status / 1": result.status,
    } | {f"Cell {number} {bdf.SOC}": soc for number, soc in result.cell_soc.items()}
    columns |= {
        title: v if v is reference else v.round(6) for title, v in further.items() if v is not None
    }
    _write(columns, output)
    tell = partial(print, file=sys.stdout if output else sys.stderr)
    if result.errors:
        tell(f"Error against the log's SOC: {estimation.describe_errors(result.errors)}.")
    if result.status is not None:
        tell(f"The estimator's status flags {(result.status > 0).mean():.1%} of the rows.")
    for role, number in (("weakest", result.weakest_cell), ("strongest", result.strongest_cell)):
        if number is not None:
            apart = 100 * (result.cell_soc[number] - result.soc).mean()
            tell(
                f"The {role} is cell {number}: on average {apart:+.1f} points from the pack's SOC."
            )
    if plot:
        from common.service.own_cell.plot import plot_estimate

        plot_estimate(read, result, loaded.method, plot, max_gap_s)
        say(f"Wrote {plot}.")


def _model_files(model: str) -> list[Path]:
    from common.estimators.model_files import CARD, WEIGHTS

    return [registry.model_folder(model) / name for name in (CARD, WEIGHTS)]


def export(
    model: Model,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write.")],
    format: Annotated[
        Literal["litert", "c", "keras", "mcmaster"],
        typer.Option(
            help="litert: the networks, with settings as JSON. c: the whole estimator as C99. "
            "keras: the network as model.keras. mcmaster: a zip for that blind test."
        ),
    ] = "litert",
    prefix: Annotated[
        str, typer.Option(metavar="NAME", help="For c: NAME_model.h, NAME_step and so on.")
    ] = "soc",
) -> None:
    """Write a model in a form that runs without this package."""
    from common.service.export.formats import export_model

    loaded = registry.load_model(model)
    for path in export_model(loaded, output, format=format, prefix=prefix):
        print(f"Wrote {path}.")
    if format == "keras":
        print(f"{loaded.keras_inputs()} Samples are {loaded.domain.period_s:g} s apart.")
