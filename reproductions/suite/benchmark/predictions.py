"""Every prediction of an entrant, as compressed CSV. Pieces of such a file can just be joined."""

import csv
import gzip
import io
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from common.experiment.results import as_text
from common.measurements import Array
from common.service.scenarios import Case

FILE = "predictions.csv.gz"
# `direction` is 0, or 1 for the second case of a fault that goes both ways.
_HEADER = b"dataset,estimator,seed,scenario,run,direction,time_s,reference,estimate\n"


def rows(dataset: str, name: str, seed: int, tests: Sequence[Case], socs: Sequence[Array]) -> bytes:
    pieces, seen = [], Counter[tuple[str, str]]()
    for case, soc in zip(tests, socs, strict=True):
        names = dataset, name, seed, case.scenario, case.run, seen[case.scenario, case.run]
        seen[case.scenario, case.run] += 1
        csv.writer(start := io.StringIO()).writerow(map(as_text, names))
        line = start.getvalue().rstrip().replace("%", "%%") + ",%.10g,%.6f,%.6f\n"
        numbers = np.column_stack([case.measurements.time_s, case.reference, soc]).ravel().tolist()
        pieces.append(gzip.compress((line * len(soc) % tuple(numbers)).encode(), 1, mtime=0))
    return b"".join(pieces)


def whole(pieces: Iterable[bytes]) -> bytes:
    return gzip.compress(_HEADER, mtime=0) + b"".join(pieces)
