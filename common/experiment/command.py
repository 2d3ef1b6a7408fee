"""The command line of a reproduction."""

import sys
from collections.abc import Callable
from typing import Any

from common import cli


def with_run_options(action: Callable[[Any], object]) -> Callable[..., None]:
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
    ) -> None:
        from common.experiment.runner import Options

        action(
            Options(budget, retrain, seeds, data, data_dir, offline, out, jobs, scheduler, no_a123)
        )

    return command


def paper_main(package: str) -> None:
    """The whole of `python -m <package>`."""

    def reproduce_paper(options: Any) -> None:
        from common.experiment.base import load_experiment
        from common.experiment.runner import reproduce

        reproduce(load_experiment(package), options)

    app = cli.new_app()
    summary = f"{sys.modules[package].__doc__}\n\nRegenerates the paper's tables and figures."
    app.command(help=summary)(with_run_options(reproduce_paper))
    cli.run(app)
