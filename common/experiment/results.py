"""The files in a paper's folder of results."""

import io
import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from common.experiment import claims
from common.experiment.comparison import compare, mean_and_spread, published_error, published_ratio
from common.experiment.findings import Findings, Tried
from common.experiment.gains import Gain
from common.experiment.tables import Grid, to_markdown
from common.experiment.verdicts import DIVERGED, verdict
from common.settings import in_words
from common.support.errors import InputError
from common.support.files import write_text

RESULTS_FORMAT_VERSION = 5
COMPARISON, CLAIMS, OBSERVATIONS = "comparison.csv", "claims.csv", "observations.csv"
TRIED, RECORD = "sensitivity.csv", "run.json"
# How the names of the files with the estimates begin.
PREDICTIONS = "predictions"
RATIOS = ("ratio", "ratio_low", "ratio_high", "published_ratio")
CLAIM_COLUMNS = [
    *("paper", "claim", "holds", "evidence", "conditions"),
    *("section", "basis", "ranking", "comparisons"),
    *(*RATIOS, "pairs", "as_large"),
]
TRIED_COLUMNS = ["question", "reading", "chosen", "scored_on", "metric", "unit", "value", "std"]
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
    paper: str, paper_folder: Path, statements: Iterable[claims.Claim], limit: str, stamp: str = ""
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


def _sweep_columns(tried: Tried, paper_folder: Path) -> dict[str, str]:
    if not (tried.gain and (published := tried.gain.published)):
        return {"verdict": DIVERGED} if tried.setting else {}
    theirs = published_error(paper_folder, published)
    return _gain_columns(tried.gain, paper_folder) | {
        "published": f"{theirs:.4g}",
        "verdict": verdict(100 * float(np.mean(tried.values)), theirs, "rmse", "%"),
        "rival": published.stand_in or published.rival,
        "holds": claims.is_a_gain(tried.gain),
    }


def _sensitivity_table(
    paper: str, paper_folder: Path, variants: Sequence[Tried], stamp: str
) -> pd.DataFrame:
    def row(tried: Tried) -> dict[str, Any]:
        seeds = len(tried.values)
        value, spread = mean_and_spread(tried.values, tried.unit) if seeds else ("", "")
        return (
            vars(tried)
            | {"reading": tried.name}
            | {"paper": paper, "chosen": "yes" if tried.chosen else "no", "seeds": seeds}
            | {"value": value, "std": spread, "conditions": _joined(stamp, tried.conditions)}
            | _sweep_columns(tried, paper_folder)
        )

    columns = ["paper", *TRIED_COLUMNS, "seeds", "conditions", *_SWEEP_COLUMNS]
    return pd.DataFrame(map(row, variants), columns=columns)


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
        CLAIMS: claims_table(paper, paper_folder, findings.claims.values(), limit, stamp),
        OBSERVATIONS: claims_table(
            paper, paper_folder, findings.observations.values(), limit, stamp
        ),
        TRIED: _sensitivity_table(paper, paper_folder, findings.tried, stamp),
    } | {name: table.assign(conditions=stamp) for name, table in findings.tables.items()}
    return {
        name: pd.read_csv(io.StringIO(_as_csv(table)), dtype=str, keep_default_na=False)
        for name, table in tables.items()
    }


def table_pages(paper: str, grids: Mapping[str, Grid], stamp: str) -> dict[str, str]:
    """Each table's Markdown, by the name of its file."""
    banner = f"**{as_sentence(stamp)}**\n\n" if stamp else ""
    return {
        name: f"# {paper}, {g.heading}\n\n{banner}{to_markdown(g)}" for name, g in grids.items()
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
