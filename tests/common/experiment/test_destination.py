import json
from types import SimpleNamespace

import pytest

from common.experiment import destination

COMMITTED = {"inr.xls": "1", "extract.csv": "2"}


@pytest.mark.parametrize(
    ("files", "budget", "folder", "why"),
    [
        (COMMITTED, "standard", "results/paper", ""),
        ({"inr.xls": "1"}, "standard", "trials/paper-measured-standard", "lacks 1 of"),
        (COMMITTED | {"a123.xlsx": "3"}, "standard", "trials/paper-measured-standard", "a123.xlsx"),
        (COMMITTED, "quick", "trials/paper-measured-quick", "quick budget"),
    ],
)
def test_only_the_committed_data_reaches_results(
    tmp_path, monkeypatch, capfd, files, budget, folder, why
):
    monkeypatch.setattr(destination, "checkout_root", lambda: tmp_path)
    (tmp_path / "results" / "paper").mkdir(parents=True)
    record = {"format_version": 2, "data_checksums": COMMITTED}
    (tmp_path / "results" / "paper" / "run.json").write_text(json.dumps(record))
    data = SimpleNamespace(kind="measured", checksums=lambda: files)
    found = destination.choose_destination("paper", data, budget, None)
    assert (found.folder, found.committed) == (tmp_path / folder, not why)
    assert why in capfd.readouterr().err
