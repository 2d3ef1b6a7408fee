"""Writing a paper's folder of results."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from common.errors import InputError
from common.experiment.comparison import mean_and_spread
from common.experiment.findings import Claim, Findings, Reading
from common.experiment.style import Gallery
from common.experiment.tables import Layout, arrange, to_markdown
from common.files import write_text

RESULTS_FORMAT_VERSION = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(value: object) -> object:
    """Keep a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        try:
            float(value)
        except ValueError:
            return f"'{value}"
    return value


def write_csv(path: Path, table: pd.DataFrame) -> None:
    text = table.map(as_text).to_csv(index=False, lineterminator="\n", float_format="%.5g")
    write_text(path, text)


def claims_table(paper: str, claims: Sequence[Claim], conditions: str) -> pd.DataFrame:
    """Like a published number, a claim gets no verdict on simulated data."""
    words = {True: "yes", False: "no", None: "not run"}
    judged = "simulated" not in conditions
    rows = [(paper, c.claim, words[c.holds] * judged, c.evidence, conditions) for c in claims]
    return pd.DataFrame(rows, columns=["paper", "claim", "holds", "evidence", "conditions"])


def _sensitivity_table(paper: str, readings: Sequence[Reading], conditions: str) -> pd.DataFrame:
    rows = []
    for r in readings:
        value, spread = mean_and_spread(r.values, r.unit)
        rows.append(
            {"paper": paper, "question": r.question, "reading": r.reading}
            | {"chosen": "yes" if r.chosen else "no", "scored_on": r.scored_on}
            | {"metric": r.metric, "unit": r.unit, "value": value, "std": spread}
            | {"seeds": len(r.values), "conditions": conditions}
        )
    return pd.DataFrame(rows)


def write_results(
    out: Path,
    paper: str,
    layouts: Sequence[Layout],
    comparison: pd.DataFrame,
    findings: Findings,
    stamp: str,
) -> dict[str, str]:
    """Write the tables and figures, each with `stamp` if any. Returns the figures' captions."""
    write_csv(out / "comparison.csv", comparison)
    write_csv(out / "claims.csv", claims_table(paper, findings.claims, stamp))
    write_csv(out / "sensitivity.csv", _sensitivity_table(paper, findings.readings, stamp))
    for name, table in findings.tables.items():
        write_csv(out / name, table.assign(conditions=stamp))
    for layout in layouts:
        banner = f"**{stamp.capitalize()}.**\n\n" if stamp else ""
        body = to_markdown(arrange(comparison, layout))
        name = "text.md" if layout.table == "text" else f"table{layout.table}.md"
        write_text(out / name, f"# {paper}, {layout.heading}\n\n{banner}{body}")
    gallery = Gallery(out, stamp)
    findings.draw(gallery)
    return gallery.captions


def read_run_record(folder: Path) -> dict[str, Any]:
    """The `run.json` of a folder of results."""
    path = folder / "run.json"
    try:
        record = json.loads(path.read_bytes())
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist.") from error
    except ValueError as error:
        raise InputError(f"{path} is damaged: it is not JSON ({error}).") from error
    if not isinstance(record, dict) or record.get("format_version") != RESULTS_FORMAT_VERSION:
        raise InputError(
            f"{path} is not of format version {RESULTS_FORMAT_VERSION}. Upgrade soc-repro."
        )
    return record
