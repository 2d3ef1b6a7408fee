"""The tables for a manuscript."""

import textwrap
from collections.abc import Iterable, Sequence

from common.experiment.verdicts import SYMBOLS

FIRST_LINE = "% Needs \\usepackage{booktabs,adjustbox}"
_NARROWEST_HEADING, _WIDEST_NAME = 10, 24
_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "±": r"$\pm$", "°": r"$^\circ$"}
    | {"†": r"$^\dagger$", "‡": r"$^\ddagger$", "★": r"$\star$", "µ": r"$\mu$"}
    # After a line break, a bare [ or * would be read as its option.
    | {"[": "{[}", "*": "{*}"}
    | dict(zip(SYMBOLS.values(), (r"$\bullet$", r"$\downarrow$", r"$\uparrow$"), strict=True))
)


def _escaped(text: str) -> str:
    return " ".join(text.translate(_ESCAPES).split())


def _stacked(lines: Sequence[str], anchor: str) -> str:
    text = r" \\ ".join(map(_escaped, lines))
    return (
        rf"\begin{{tabular}}[{anchor}]{{@{{}}l@{{}}}}{text}\end{{tabular}}" if lines[1:] else text
    )


def _heading(title: str, *cells: str) -> str:
    """Wrapped to its column, as long headings would shrink the table until it is unreadable."""
    width = max(map(len, cells), default=0)
    lines = textwrap.wrap(title, max(width, _NARROWEST_HEADING), break_long_words=False)
    return _stacked(lines, "b")


def _name(text: str) -> str:
    """A long first cell, such as a class with its arguments, goes on in further lines."""
    lines = textwrap.wrap(text.replace("(", " ("), _WIDEST_NAME) if text[_WIDEST_NAME:] else [text]
    return _stacked(lines, "t")


def latex_table(
    caption: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    notes: Sequence[str],
    label: str = "",
    align: str = "l",
    is_wide: bool = False,
) -> str:
    """`align` is that of all columns but the first. `is_wide` spans both columns of a page."""

    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    kind, note = "table*" if is_wide else "table", _escaped(" ".join(notes))
    lines = [
        FIRST_LINE,
        rf"\begin{{{kind}}}",
        r"\centering",
        rf"\caption{{{_escaped(caption)}.}}" + (rf"\label{{{label}}}" if label else ""),
        r"\smallskip",
        r"\begin{adjustbox}{max width=\linewidth}",
        rf"\begin{{tabular}}{{@{{}}l{align * (len(header) - 1)}@{{}}}}",
        r"\toprule",
        line(map(_heading, header, *rows)),
        r"\midrule",
        *(line([_name(first), *map(_escaped, others)]) for first, *others in rows),
        r"\bottomrule",
        r"\end{tabular}",
        r"\end{adjustbox}",
        *([rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {note}}}"] if note else []),
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"
