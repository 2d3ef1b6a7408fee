"""The built-in methods' scores, which ship with the package so that they need not be run."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from common.estimators.model_files import CARD
from common.experiment.results import write_csv
from common.service import scenarios
from common.sweeps.store import ModelStore
from reproductions.suite.benchmark import outside
from reproductions.suite.benchmark.built_in import MODELS, Entry
from reproductions.suite.benchmark.scoring import Key

FOLDER = Path(__file__).with_name("scores")
# Raise this when a case, or its score, comes out otherwise from the same constants.
_PROTOCOL_VERSION = 1


def fingerprint(entries: Sequence[Entry]) -> str:
    """Of one method on one data set: the protocol, the data, and the shipped models' weights."""
    constants = {
        n: v for n, v in vars(scenarios).items() if n.isupper() and not isinstance(v, dict)
    }
    parts: list[object] = [_PROTOCOL_VERSION, constants]
    for _, fold, job, before in entries:
        card = Path(ModelStore(MODELS).shipped_path(before or job) or "", CARD)
        weights = json.loads(card.read_bytes()).get("weights_sha256") if card.exists() else None
        tests = [(run.name, run.source) for run in (*fold.test, *fold.service)]
        parts += [job.key, weights, tests, str(outside.PROTOCOLS.get(fold.dataset))]
        parts += [before.key] if before else []
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def read(protocol: str) -> dict[str, pd.DataFrame]:
    """The rows of each fingerprint."""
    if not (file := FOLDER / f"{protocol}.csv").exists():
        return {}
    table = pd.read_csv(file, dtype={"fingerprint": str, "leak": str}).fillna({"leak": ""})
    return {str(key): rows for key, rows in table.groupby("fingerprint", sort=False)}


def write(
    protocol: str, groups: Mapping[Key, Sequence[Entry]], rows: Mapping[Key, pd.DataFrame]
) -> None:
    tables = (rows[key].assign(fingerprint=fingerprint(group)) for key, group in groups.items())
    write_csv(FOLDER / f"{protocol}.csv", pd.concat(tables))
