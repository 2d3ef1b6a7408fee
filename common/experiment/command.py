"""The command line of a reproduction."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from common import settings
from common.support import cli

Table = Annotated[
    str | None,
    typer.Option(metavar="N", help="Only print this table. 'text' has the numbers in the text."),
]
Predictions = Annotated[
    bool, typer.Option("--predictions", help="Also write the estimates behind each number, as CSV.")
]


def with_run_options(action: Callable[[Any], object], settable: bool = True) -> Callable[..., None]:
    """A command that takes the options of a reproduction and hands them to `action`."""

    def command(
        budget: cli.BudgetOption = "standard",
        retrain: cli.Retrain = False,
        seeds: cli.Seeds = None,
        data: cli.DataOption = "auto",
        data_dir: cli.DataDir = None,
        offline: cli.Offline = False,
        out: cli.Out = None,
        jobs: cli.Jobs = None,
        scheduler: cli.Scheduler = None,
        no_a123: cli.NoA123 = False,
        version: cli.Version = False,
        predictions: Predictions = False,
        table: Table = None,
        assignments: cli.Set = None,
    ) -> None:
        from common.experiment.options import Options

        given = (budget, retrain, seeds, data, data_dir, offline, out, jobs, scheduler, no_a123)
        changes = settings.from_command_line(assignments or ())
        action(Options(*given, changes, table, predictions))

    if not settable:
        shared = list(inspect.signature(command).parameters.values())[:-2]
        command.__signature__ = inspect.Signature(shared)  # type: ignore[attr-defined]
        del command.__annotations__["assignments"], command.__annotations__["table"]
    return command


def _settings_types(package: str) -> list[type]:
    """From the paper's `settings.py` if it has one, which spares the wait for TensorFlow."""
    if importlib.util.find_spec(f"{package}.settings"):
        module = importlib.import_module(f"{package}.settings")
        return [getattr(module, name) for name in ("Settings", "Setup") if hasattr(module, name)]
    from common.experiment.base import load_experiment

    return list(load_experiment(package).settings_types())


def add_paper(app: typer.Typer, package: str, name: str | None, summary: str) -> None:
    """The command that runs a paper. Its help ends with the paper's settings."""

    class ListsSettings(cli.Command):
        def format_epilog(self, ctx: Any, formatter: Any) -> None:
            if rows := settings.described(*_settings_types(package)):
                with formatter.section("Settings, with the values behind the tables"):
                    formatter.write_dl(rows)

    def reproduce_paper(options: Any) -> None:
        from common.experiment.base import load_experiment
        from common.experiment.runner import reproduce

        reproduce(load_experiment(package), options)

    app.command(name, cls=ListsSettings, help=summary)(with_run_options(reproduce_paper))


def paper_main(package: str) -> None:
    """The whole of `python -m <package>`."""
    summary = f"{sys.modules[package].__doc__}\n\nRegenerates the paper's tables and figures."
    add_paper(app := cli.new_app(), package, None, summary)
    cli.run(app)
