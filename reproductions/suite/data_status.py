"""The `data` command."""

from collections.abc import Sequence

from common.datasets.folder import DataFolder
from common.datasets.registry import A123, DATASETS, LG, PAGES, POLISOC, DataFile, data_files
from common.support.errors import InputError, MissingDataError, unknown_name


def _show(
    folder: DataFolder, dataset: str, fetch: bool, is_named: bool, failures: list[str]
) -> tuple[bool, bool]:
    """Print one data set's state. Returns whether it is sound, and whether it is complete."""
    good: list[DataFile] = []
    absent, damaged = [], []
    for entry in data_files(dataset):
        try:
            if folder.locate(entry) or (fetch and entry.address):
                folder.verified(entry)
                good.append(entry)
            else:
                absent.append(entry)
        except MissingDataError as error:
            failures.append(str(error))
            absent.append(entry)
        except InputError as error:
            damaged.append(error)
    # Only a folder with some of the A123 extracts is expected to have them all.
    extracts = any(not entry.address for entry in good)
    absent = [entry for entry in absent if bool(entry.address) != extracts]
    print(f"{dataset}: {len(good)} verified, {len(absent)} absent, {len(damaged)} damaged")
    for problem in damaged:
        print(f"  {problem}")
    if extracts:
        print("  The extracts stand in for any official workbook that is absent.")
    places = (e.archive_url or (PAGES[dataset] if e.address else e.file) for e in absent)
    for address in dict.fromkeys(places):
        print(f"  absent: {address}")
    # Only the benchmark uses these, and it can go on without them.
    unused = dataset in (LG, POLISOC) and not (good or is_named)
    return not damaged, not absent or unused or (dataset == A123 and not extracts)


def show_data(folder: DataFolder, datasets: Sequence[str], fetch: bool, verify: bool) -> bool:
    """Print these data sets' state, or all. False for damage or, with `verify`, for absence."""
    for dataset in datasets:
        if dataset not in DATASETS:
            raise unknown_name("data set", dataset, DATASETS)
    print(f"Data folder: {folder.root}")
    failures: list[str] = []
    states = [_show(folder, name, fetch, bool(datasets), failures) for name in datasets or DATASETS]
    if failures:
        others = f" {len(failures) - 1} more files failed too." * (len(failures) > 1)
        raise MissingDataError(failures[0] + others)
    return all(sound and (complete or not verify) for sound, complete in states)
