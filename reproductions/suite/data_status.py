"""The `data` command."""

from collections.abc import Sequence

from common.datasets.calce_a123 import has_extracts
from common.datasets.folder import DataFolder
from common.datasets.registry import A123, DATASETS, data_files
from common.errors import InputError, MissingDataError, unknown_name


def show_data(folder: DataFolder, datasets: Sequence[str], fetch: bool, verify: bool) -> bool:
    """Print each data set's state. False if a file is damaged or, with `verify`, absent."""
    for dataset in datasets:
        if dataset not in DATASETS:
            raise unknown_name("data set", dataset, DATASETS)
    print(f"Data folder: {folder.root}")
    sound, failures = True, {}
    for dataset in datasets:
        good, absent, damaged = 0, [], []
        for entry in data_files(dataset):
            try:
                wanted = fetch and entry.archive_url and entry.archive_url not in failures
                if folder.locate(entry) or wanted:
                    folder.verified(entry)
                    good += 1
                elif entry.archive_url:
                    absent.append(entry)
            except MissingDataError as error:
                failures[entry.archive_url] = error
                absent.append(entry)
            except InputError as error:
                damaged.append(error)
        print(f"{dataset}: {good} verified, {len(absent)} absent, {len(damaged)} damaged")
        for problem in damaged:
            print(f"  {problem}")
        if dataset == A123 and absent and has_extracts(folder):
            print("  The extracts stand in for the absent official workbooks.")
        else:
            for address in dict.fromkeys(entry.archive_url for entry in absent):
                print(f"  absent: {address}")
        sound &= not damaged and not (verify and absent and dataset != A123)
    if failures:
        raise next(iter(failures.values()))
    return sound
