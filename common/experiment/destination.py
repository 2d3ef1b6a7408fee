"""Where a run writes. Only a run like the committed one may change `results/` and `models/`."""

from dataclasses import dataclass
from pathlib import Path

from common.datasets.sources import Data
from common.experiment.folders import results_in
from common.experiment.results import RECORD, read_run_record
from common.support.console import say
from common.support.file_sets import FileSet
from common.support.files import checkout_root, require_writable_folder


def project_folder(name: str) -> Path:
    """A folder of the checkout; for an installed package, of the current folder."""
    return (checkout_root() or Path.cwd()) / name


def in_trials(name: str, data: Data, budget: str, suffix: str) -> Path:
    return project_folder(f"trials/{name}-{data.kind}-{budget}{suffix}")


@dataclass(frozen=True)
class Destination:
    folder: Path
    # It is the checkout's own results, so new models join the shipped ones.
    committed: bool

    @property
    def files(self) -> FileSet:
        return results_in(self.folder, self.committed)


def _other_data(official: Path, data: Data) -> str:
    """How the files that were read differ from those behind the committed results."""
    if checkout_root() is None or not (official / RECORD).exists():
        return ""
    recorded, used = read_run_record(official).get("data_checksums", {}), data.checksums()
    differences = {
        "lacks {} of the committed run's data files": [f for f in recorded if f not in used],
        "has {} other data files": [f for f in used if used[f] != recorded.get(f)],
    }
    return " and ".join(
        f"{words.format(len(files))} (such as {files[0]})"
        for words, files in differences.items()
        if files
    )


def choose_destination(
    name: str, data: Data, budget: str, out: Path | None, unusual: str = "", suffix: str = ""
) -> Destination:
    """`unusual` says how else the run differs, and `suffix` marks that in its folder's name."""
    if out is not None:
        found = Destination(out, committed=False)
    else:
        official = project_folder(f"results/{name}")
        reason = (
            ("is on simulated data" if data.kind == "simulated" else "")
            or (f"has the {budget} budget" if budget != "standard" else "")
            or unusual
            or _other_data(official, data)
        )
        found = Destination(official, committed=checkout_root() is not None)
        if reason:
            say(f"This run {reason}, so it writes to trials/ and leaves results/ as it is.")
            found = Destination(in_trials(name, data, budget, suffix), committed=False)
    require_writable_folder(found.folder)
    return found
