"""What all commands share: their options, and how they end."""

import codecs
import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer.core import TyperCommand

from common.support.errors import InputError, TrainingError

BudgetOption = Annotated[
    Literal["quick", "standard", "paper"],
    typer.Option(help="quick: minutes. standard: as the stored models. paper: the paper's epochs."),
]
Retrain = Annotated[bool, typer.Option("--retrain", help="Ignore stored models.")]
Seeds = Annotated[int | None, typer.Option(min=1, metavar="N", help="Run seeds 0 to N - 1.")]
DataOption = Annotated[
    Literal["auto", "measured", "simulated"],
    typer.Option(help="auto: measured, else the quick budget on the simulated cell."),
]
DataDir = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The data folder. Default: SOC_DATA_DIR.")
]
Offline = Annotated[bool, typer.Option("--offline", help="Download nothing.")]
NoA123 = Annotated[bool, typer.Option("--no-a123", help="Leave the A123 cell out.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the results go.")]
Jobs = Annotated[
    int | None, typer.Option(min=1, metavar="N", help="Workers. Default: one for each core.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Change a setting. It may be repeated."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Train on Dask, as in tcp://host:8786.")
]


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib import metadata

        found = next((each.version for each in metadata.distributions(name="soc-repro")), None)
        print(f"soc-repro {found or '(a checkout that is not installed)'}")
        raise typer.Exit


Version = Annotated[
    bool,
    typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
]
_LOOK_ALIKE = "soc-repro-look-alike"
_IN_ASCII = dict(zip("●▼▲◇○†‡★±°λ", [*"=v^q-+#*", "+-", "deg ", "lambda"], strict=True))


def _look_alike(error: Any) -> tuple[str, int]:
    """For a character that the output's encoding lacks, as when Windows redirects to a file."""
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(c) or ascii(c)[1:-1] for c in lacking), error.end


class Command(TyperCommand):
    """Refuses an option that is given twice, of which only the last would count."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        *_, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", True)):
                raise InputError(f"{option.opts[0]} is given {times} times, and takes one value.")
        return super().parse_args(ctx, args)


class _App(typer.Typer):
    def command(self, name: str | None = None, **options: Any) -> Any:
        options.setdefault("cls", Command)
        return super().command(name, **options)


def new_app() -> typer.Typer:
    return _App(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def run(app: typer.Typer) -> None:
    """Exit with 0 when done, 1 when a check or training failed, and 2 on bad input."""
    codecs.register_error(_LOOK_ALIKE, _look_alike)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_LOOK_ALIKE)
    try:
        app()
    except (InputError, TrainingError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        print(f"Error: {cause}", file=sys.stderr)
        sys.exit(2)
