"""A paper's folder of results, of any format, read back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from common.experiment import results as files
from common.experiment.comparison import read_table
from common.experiment.folders import require_whole
from common.experiment.results import read_run_record, stamp_of
from common.experiment.tables import Grid, Layout, arrange
from common.experiment.upgrade import upgrade


@dataclass(frozen=True, eq=False)
class PaperResults:
    name: str
    # The paper's own folder, with its code and its words.
    source: Path
    folder: Path
    record: dict[str, Any]
    comparison: pd.DataFrame
    claims: pd.DataFrame
    observations: pd.DataFrame
    tried: pd.DataFrame

    @classmethod
    def read(cls, name: str, source: Path, folder: Path) -> "PaperResults":
        require_whole(folder, record := read_run_record(folder))
        return cls(
            name,
            source,
            folder,
            record,
            upgrade(folder / files.COMPARISON, source),
            upgrade(folder / files.CLAIMS),
            upgrade(folder / files.OBSERVATIONS),
            read_table(folder / files.TRIED, files.TRIED_COLUMNS),
        )

    @property
    def stamp(self) -> str:
        return stamp_of(self.record["data"], self.record["budget"], self.record.get("changes"))

    @property
    def layouts(self) -> dict[str, Layout]:
        return {fields["table"]: Layout(**fields) for fields in self.record["tables"]}

    @property
    def grids(self) -> dict[str, Grid]:
        return {table: arrange(self.comparison, layout) for table, layout in self.layouts.items()}
