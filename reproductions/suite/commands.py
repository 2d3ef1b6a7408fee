"""`python -m reproductions`, installed as `soc-repro`. Each command imports what it needs."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from common.datasets.registry import A123, INR, LG, PANASONIC
from common.experiment.command import add_paper, with_run_options
from common.service.logs.options import ReadOptions
from common.support import cli
from common.support.console import say
from reproductions.suite import own_cell_commands, registry
from reproductions.suite.log_options import (
    Epochs,
    InitialSocs,
    MaxGap,
    Period,
    Series,
    read_aloud,
    with_read_options,
)

app = cli.new_app()
Results = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The committed results. Default: results/.")
]


@app.callback(invoke_without_command=True)
def overview(context: typer.Context, version: cli.Version = False) -> None:
    """Reproductions of five papers on lithium-ion state of charge.

    One paper runs as `python -m reproductions.zhang2022`, or as `soc-repro zhang2022`.
    """
    if context.invoked_subcommand is None:
        print(context.get_help())


def _reproduce_all(options: Any) -> None:
    from common.experiment.runner import reproduce

    for name in registry.PAPERS:
        reproduce(registry.paper(name), replace(options, out=options.out and options.out / name))


app.command("all", help="Reproduce every paper. --out gets a folder for each.")(
    with_run_options(_reproduce_all, settable=False)
)


@app.command()
def check(
    papers: Annotated[list[str] | None, typer.Argument(metavar="[PAPER]...")] = None,
    results: Results = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Fail on every error that is too high, even a known miss."),
    ] = False,
    no_train: Annotated[bool, typer.Option("--no-train", help="Train nothing.")] = False,
    data_dir: cli.DataDir = None,
    offline: cli.Offline = False,
    jobs: cli.Jobs = None,
) -> None:
    """Recompute every number, claim and table, and hold each RMSE to the published one."""
    from common.datasets.folder import DataFolder
    from reproductions.suite.check import run_check

    folder = DataFolder.choose(data_dir, offline)
    if not run_check(papers or list(registry.PAPERS), results, folder, strict, not no_train, jobs):
        raise typer.Exit(1)


@app.command()
def report(
    results: Results = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: beside the results.")
    ] = None,
    latex: Annotated[
        bool, typer.Option("--latex", help="Also write the tables into latex/.")
    ] = False,
) -> None:
    """Write README.md and index.html from the results."""
    from reproductions.suite.report.build import write_report

    for path in write_report(results, out, latex):
        print(f"Wrote {path}.")


class _TestTakesSeveral(cli.Command):
    """`--test c.csv d.csv` names two test logs, and not one more to train on."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt, is_test = list[str](), False
        for word in args:
            if word.startswith("-"):
                is_test = word.partition("=")[0] == "--test"
            elif is_test and spelt[-1] != "--test":
                spelt.append("--test")
            spelt.append(word)
        return super().parse_args(ctx, spelt)


@app.command(cls=_TestTakesSeveral)
@with_read_options
def benchmark(
    logs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[LOG]...", help="Your own logs, instead of the data sets."),
    ] = None,
    test: Annotated[
        list[Path] | None,
        typer.Option(metavar="LOG...", help="Test on these logs, and train on the others."),
    ] = None,
    protocol: Annotated[
        Literal["standard", "unseen-temperature", "second-cell", "transfer"],
        typer.Option(help="What the methods train on, and what they are tested on."),
    ] = "standard",
    estimator: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MODULE:CLASS",
            help='Also enter your own estimator, as in "mine:Net(units=32)". It may be repeated.',
        ),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Of the built-in methods, only these.")
    ] = None,
    dataset: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"Only these of {INR}, {PANASONIC}, {A123}, {LG}."),
    ] = None,
    budget: Annotated[
        Literal["quick", "standard", "paper"] | None,
        typer.Option(help="Default: standard, as the stored models; on your own logs, quick."),
    ] = None,
    seeds: cli.Seeds = None,
    rescore: Annotated[bool, typer.Option("--rescore", help="Ignore stored scores.")] = False,
    retrain: cli.Retrain = False,
    data: cli.DataOption = "auto",
    data_dir: cli.DataDir = None,
    offline: cli.Offline = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="Where the results go.")
    ] = None,
    jobs: cli.Jobs = None,
    scheduler: cli.Scheduler = None,
    no_a123: cli.NoA123 = False,
    capacity_ah: Annotated[float | None, typer.Option(help="The capacity of your cell.")] = None,
    initial_soc: InitialSocs = None,
    epochs: Epochs = None,
    max_gap_s: MaxGap = None,
    series: Series = None,
    period_s: Period = None,
    *,
    readings: list[ReadOptions],
) -> None:
    """Compare methods under one protocol, on the public data sets or on your own logs."""
    from common.experiment.options import Options, a123_notice
    from common.sweeps.worker import use_one_thread
    from reproductions.suite.benchmark import output, own_estimator, request, run
    from reproductions.suite.benchmark.built_in import MODELS

    use_one_thread()
    logs = [*(logs or ()), *(test or ())]
    chosen = budget or request.default_budget(logs)
    options = Options(
        chosen, retrain, seeds, data, data_dir, offline, out, jobs, scheduler, no_a123
    )
    labelling: dict[str, Any] = {
        "capacity_ah": capacity_ah,
        "initial_soc": initial_soc or None,
        "series": series,
    }
    labelling |= {"max_gap_s": max_gap_s, "period_s": period_s}
    request.require_free(out, logs)
    own = own_estimator.entrants(estimator or [], seeds)
    read = list(map(read_aloud, logs, readings))

    def compare(options: Options) -> str:
        """Returns the kind of data that it had."""
        arena = request.arena(
            options,
            read,
            labelling,
            datasets,
            method or [],
            epochs,
            not own,
            protocol,
            len(test or ()),
        )
        output.show(run.run_benchmark(arena, options, own, rescore), arena.record)
        return str(arena.record["data"])

    datasets = dataset or []
    wants_a123 = not read and protocol == "standard" and (not datasets or A123 in datasets)
    if wants_a123 and (notice := a123_notice(options, MODELS)):
        if datasets != [A123]:
            say("First come the data sets other than the A123 cell.")
            if compare(replace(options, no_a123=True)) == "simulated":  # No download works.
                return
        say(notice)
    compare(options)


@app.command()
def data(
    datasets: Annotated[list[str] | None, typer.Argument(metavar="[DATASET]...")] = None,
    fetch: Annotated[bool, typer.Option("--fetch", help="Download what is absent.")] = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Exit 1 if a needed file is absent.")
    ] = False,
    data_dir: cli.DataDir = None,
    offline: cli.Offline = False,
) -> None:
    """Show, fetch and verify the measured data."""
    from common.datasets.folder import DataFolder
    from reproductions.suite.data_status import show_data

    if not show_data(DataFolder.choose(data_dir, offline), datasets or [], fetch, verify):
        raise typer.Exit(1)


for _name in ("convert", "train", "estimate", "export"):
    app.command(_name)(getattr(own_cell_commands, _name))
for _name in registry.PAPERS:
    add_paper(app, f"reproductions.{_name}", _name, f"Reproduce {_name}.")


def main() -> None:
    cli.run(app)
