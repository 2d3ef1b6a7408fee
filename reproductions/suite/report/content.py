"""What the report says, read from a folder of results."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from common.experiment.folders import require_whole
from common.experiment.results import read_run_record
from common.experiment.stored import PaperResults
from common.support.errors import InputError
from reproductions.suite import registry
from reproductions.suite.benchmark import opening, summary, unseen
from reproductions.suite.benchmark.protocol import folder_name


@dataclass(frozen=True)
class BenchmarkResults:
    folder: Path
    record: dict[str, Any]
    opening: list[str]
    summaries: list[summary.Summary]

    @classmethod
    def read(cls, folder: Path) -> "BenchmarkResults":
        require_whole(folder, record := read_run_record(folder))
        runs = summary.read_runs(folder)
        paragraphs = opening.paragraphs(runs, record)
        return cls(folder, record, paragraphs, summary.grids(runs, record, folder))


def _benchmark(results: Path) -> BenchmarkResults | None:
    """The standard protocol in full, and then the first table of each other one."""
    if not (results / "benchmark").is_dir():
        return None
    standard, others = BenchmarkResults.read(results / "benchmark"), []
    for name, protocol in unseen.PROTOCOLS.items():
        if (folder := results / folder_name(name)).is_dir():
            first = BenchmarkResults.read(folder).summaries[0]
            note = f"{protocol.split} {first.note} Its other tables are in {folder.name}."
            others.append(replace(first, heading=f"Another protocol: {name}", note=note))
    return replace(standard, summaries=[*standard.summaries, *others])


def read_results(results: Path) -> tuple[list[PaperResults], BenchmarkResults | None]:
    papers = [
        PaperResults.read(name, registry.paper_folder(name), results / name)
        for name in registry.PAPERS
        if (results / name).is_dir()
    ]
    if not papers:
        raise InputError(
            f"{results} holds no paper's results. Run `python -m reproductions all` first."
        )
    return papers, _benchmark(results)
