"""The files in a paper's folder of results."""

import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common.experiment import claims
from common.experiment.comparison import compare, mean_and_spread, published_error, published_ratio
from common.experiment.findings import Findings, Reading
from common.experiment.gains import Gain
from common.experiment.tables import Layout, arrange, to_markdown
from common.experiment.verdicts import DIVERGED, verdict
from common.settings import in_words
from common.support.errors import InputError
from common.support.files import write_text

RESULTS_FORMAT_VERSION = 4
COMPARISON, CLAIMS, OBSERVATIONS = "comparison.csv", "claims.csv", "observations.csv"
READINGS, RECORD = "sensitivity.csv", "run.json"
RATIOS = ("ratio", "ratio_low", "ratio_high", "published_ratio")
CLAIM_COLUMNS = [
    *("paper", "claim", "holds", "evidence", "conditions"),
    *("section", "basis", "ranking", "comparisons"),
    *(*RATIOS, "pairs", "as_large"),
]
READING_COLUMNS = ["question", "reading", "chosen", "scored_on", "metric", "unit", "value", "std"]
# Filled for the sweep of open settings.
_SWEEP_COLUMNS = ["setting", "published", "verdict", "rival", *RATIOS, "holds", "as_large"]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(value: object) -> object:
    """Keep a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS):
        try:
            float(value)
        except ValueError:
            return f"'{value}"
    return value


def _as_csv(table: pd.DataFrame) -> str:
    return table.map(as_text).to_csv(index=False, lineterminator="\n", float_format="%.5g")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, _as_csv(table))


def stamp_of(kind: str, budget: str, changes: Mapping[str, Any] | None = None) -> str:
    """What every table and figure of such a run must say."""
    return _joined(
        "simulated data" if kind == "simulated" else "",
        "quick budget" if budget == "quick" else "",
        f"changed to {in_words(changes)}" if changes else "",
    )


def as_sentence(stamp: str) -> str:
    return f"{stamp[0].upper()}{stamp[1:]}."


def _joined(*conditions: str) -> str:
    return ", ".join(filter(None, conditions))


def _gain_columns(gain: Gain, paper_folder: Path) -> dict[str, str]:
    theirs = gain.published and published_ratio(paper_folder, gain.published)
    ratios = zip(RATIOS, (gain.ratio, *(gain.interval or (None, None)), theirs), strict=True)
    found = {name: f"{ratio:.4g}" for name, ratio in ratios if ratio is not None}
    size = claims.as_large(gain, theirs) if theirs else ""
    return found | {"pairs": str(len(gain.pairs)), "as_large": size}


def claims_table(
    paper: str, paper_folder: Path, statements: Sequence[claims.Claim], limit: str, stamp: str = ""
) -> pd.DataFrame:
    """Under a `limit`, no claim can fail. On simulated data, none gets a verdict."""
    rows, words = [], {claims.YES: "for", claims.NO: "against", claims.INCONCLUSIVE: "open"}
    for claim in statements:
        conditions = _joined(stamp or limit, *claims.limits(claim))
        claim = claims.limited(claim, limit) if limit else claim
        found = claims.outcomes(claim)
        tally = _joined(*(f"{found[name]} {word}" for name, word in words.items() if found[name]))
        row = dict.fromkeys(CLAIM_COLUMNS, "") | {
            "paper": paper,
            "claim": claim.claim,
            "holds": claims.holds(claim),
            "evidence": claim.evidence,
            "conditions": conditions,
            "section": claim.section,
            "basis": claim.basis if claim.test else "",
            "ranking": "yes" if claim.ranking else "no",
            "comparisons": tally,
        }
        if isinstance(claim.test, Gain):
            row |= _gain_columns(claim.test, paper_folder)
        if "simulated" in limit:
            row |= dict.fromkeys(("holds", "comparisons", "as_large"), "")
        rows.append(row)
    return pd.DataFrame(rows, columns=CLAIM_COLUMNS)


def _sweep_columns(reading: Reading, paper_folder: Path) -> dict[str, str]:
    if not (reading.gain and (published := reading.gain.published)):
        return {"verdict": DIVERGED} if reading.setting else {}
    theirs = published_error(paper_folder, published)
    return _gain_columns(reading.gain, paper_folder) | {
        "published": f"{theirs:.4g}",
        "verdict": verdict(100 * float(np.mean(reading.values)), theirs, "rmse", "%"),
        "rival": published.rival,
        "holds": claims.is_a_gain(reading.gain),
    }


def _sensitivity_table(
    paper: str, paper_folder: Path, readings: Sequence[Reading], stamp: str
) -> pd.DataFrame:
    def row(reading: Reading) -> dict[str, Any]:
        seeds = len(reading.values)
        value, spread = mean_and_spread(reading.values, reading.unit) if seeds else ("", "")
        return (
            vars(reading)
            | {"paper": paper, "chosen": "yes" if reading.chosen else "no", "seeds": seeds}
            | {"value": value, "std": spread, "conditions": _joined(stamp, reading.conditions)}
            | _sweep_columns(reading, paper_folder)
        )

    columns = ["paper", *READING_COLUMNS, "seeds", "conditions", *_SWEEP_COLUMNS]
    return pd.DataFrame(map(row, readings), columns=columns)


def result_tables(
    paper: str,
    paper_folder: Path,
    findings: Findings,
    data: str,
    budget: str,
    changes: Mapping[str, Any] | None = None,
) -> dict[str, pd.DataFrame]:
    """Each CSV file of a paper's results by name, as the text that it holds."""
    limit, stamp = stamp_of(data, budget), stamp_of(data, budget, changes)
    comparison = compare(paper, paper_folder, findings.scores, data)
    if changes:
        changed = stamp_of("", "", changes)
        notes = comparison["note"].map(lambda note: "; ".join(filter(None, (changed, note))))
        comparison["note"] = notes.where(comparison["basis"] != "", comparison["note"])
    tables = {
        COMPARISON: comparison,
        CLAIMS: claims_table(paper, paper_folder, findings.claims, limit, stamp),
        OBSERVATIONS: claims_table(paper, paper_folder, findings.observations, limit, stamp),
        READINGS: _sensitivity_table(paper, paper_folder, findings.readings, stamp),
    } | {name: table.assign(conditions=stamp) for name, table in findings.tables.items()}
    return {
        name: pd.read_csv(io.StringIO(_as_csv(table)), dtype=str, keep_default_na=False)
        for name, table in tables.items()
    }


def table_pages(
    paper: str, layouts: Sequence[Layout], comparison: pd.DataFrame, stamp: str
) -> dict[str, str]:
    """Each Markdown file of a paper's results by name."""
    banner = f"**{as_sentence(stamp)}**\n\n" if stamp else ""
    return {
        layout.file: f"# {paper}, {layout.heading}\n\n{banner}"
        + to_markdown(arrange(comparison, layout))
        for layout in layouts
    }


def read_run_record(folder: Path) -> dict[str, Any]:
    """The `run.json` of a folder of results."""
    path = folder / RECORD
    try:
        record = json.loads(path.read_bytes())
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist.") from error
    except ValueError as error:
        raise InputError(f"{path} is damaged: it is not JSON ({error}).") from error
    known = range(1, RESULTS_FORMAT_VERSION + 1)
    if not isinstance(record, dict) or record.get("format_version") not in known:
        raise InputError(f"{path} is not of format version 1 to {known[-1]}. Upgrade soc-repro.")
    return record
