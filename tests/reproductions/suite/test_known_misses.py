"""Every RMSE is held to the published one, unless its paper's list names it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from common.experiment.comparison import COLUMNS
from common.experiment.findings import Headline
from common.experiment.upgrade import upgrade
from reproductions.suite import known_misses, registry
from reproductions.suite.headlines import HeadlineError

RESULTS = Path(__file__).parents[3] / "results"
HEADER = "table,model,train,test,temperature_c,metric,reproduced,reason\n"
LISTED = '2,"LSTM, small",DST,FUDS,25,rmse,2.0,"Cold, and ""flat""."\n'
NAME = "table 2, LSTM, small, DST to FUDS, 25 °C, rmse"


def ours(reproduced, verdict, **changes):
    where = {"table": "2", "model": "LSTM, small", "train": "DST", "test": "FUDS"}
    number = {"temperature_c": "25", "metric": "rmse", "unit": "%", "published": "1.0"}
    given = {"reproduced": reproduced, "verdict": verdict}
    return pd.DataFrame([dict.fromkeys(COLUMNS, "") | where | number | given | changes])


def judged(folder, comparison, text=None, lacking=False):
    if text is not None:
        (folder / known_misses.FILE).write_bytes(text.encode())
    return known_misses.judge(folder, comparison, lambda _: lacking)


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_a_papers_list_holds_its_committed_misses_and_needs_each_line(paper, tmp_path):
    comparison = upgrade(RESULTS / paper / "comparison.csv")
    known, faults = judged(registry.paper_folder(paper), comparison)
    assert not faults, "\n".join(faults)
    assert len(known) == len(comparison.query("metric == 'rmse' and verdict == 'worse'"))
    if known:
        path = shutil.copy(registry.paper_folder(paper) / known_misses.FILE, tmp_path)
        *kept, _ = Path(path).read_text(encoding="utf-8").splitlines(keepends=True)
        rest, (fault,) = judged(tmp_path, comparison, "".join(kept))
        assert {fault.partition(": ")[0]} == set(known) - set(rest)


@pytest.mark.parametrize(
    ("comparison", "lines", "fault"),
    [
        (ours("1.2", "matches"), "", None),
        (ours("0.5", "better"), "", None),
        (ours("2.0", "quoted"), "", None),
        (ours("2.0", "worse", metric="mae"), "", None),
        (ours("2.0", "worse"), "", "misses"),
        (ours("2.019", "worse"), LISTED, None),
        (ours("2.021", "worse"), LISTED, "got worse"),
        (ours("1.979", "worse"), LISTED, "got better"),
        (ours("2.0003", "worse", unit="fraction"), LISTED, "got worse"),
        (ours("1.2", "matches"), LISTED, "no longer misses"),
        (ours("", "not run"), LISTED, "no longer misses"),
        (ours("1.2", "matches", table="3"), LISTED, "no published RMSE"),
        (ours("2.0", "worse"), LISTED * 2, "row 3 repeats"),
        (ours("2.0", "worse"), LISTED.replace("2.0", "nan"), "not a valid number"),
        (ours("2.0", "worse"), LISTED.replace('"Cold, and ""flat""."', "Cold, flat"), "quotes"),
    ],
)
def test_what_counts_as_a_fault(tmp_path, comparison, lines, fault):
    _, found = judged(tmp_path, comparison, HEADER + lines)
    assert len(found) == bool(fault) and all(fault in line for line in found)


def test_the_printed_lines_are_what_the_list_needs_but_for_a_reason(tmp_path):
    _, (fault,) = judged(tmp_path, ours("2.0", "worse"))
    printed = fault.partition("\n")[2]
    known, (fault,) = judged(tmp_path, ours("2.0", "worse"), printed)
    assert not known and "no reason" in fault
    with_reason = printed.replace('""', '"Cold, flat"')
    assert judged(tmp_path, ours("2.0", "worse"), with_reason) == ([NAME], [])

    _, (fault,) = judged(tmp_path, ours("2.5", "worse"), HEADER + LISTED)
    assert fault.splitlines()[-1] == LISTED.strip().replace("2.0", "2.5")


def test_a_list_that_a_spreadsheet_saved_reads_alike(tmp_path):
    saved = f"\ufeff{HEADER}{LISTED},,,,,,,\n".replace("\n", "\r\n")
    assert judged(tmp_path, ours("2.0", "worse"), saved) == ([NAME], [])


def test_a_row_without_its_data_is_not_judged(tmp_path):
    assert judged(tmp_path, ours("", "not run"), HEADER + LISTED, lacking=True) == ([], [])


@pytest.mark.parametrize(
    ("second", "known", "mean", "verdict"),
    [
        (ours("1.2", "matches"), [], 0.8, "met"),
        (ours("1.4", "worse"), [NAME], 0.9, "met, with a known miss in 1 of 2"),
        (ours("3.0", "worse"), [NAME], 1.7, "known miss"),
        (ours("1.4", "worse"), [], 0.9, "missed"),
    ],
)
def test_a_headline_is_the_mean_of_its_rows_in_points(second, known, mean, verdict):
    first = ours("0.004", "better", test="US06", unit="fraction", published="0.01")
    comparison = pd.concat([first, second, ours("9", "worse", table="3")])
    found = HeadlineError.of(Headline("", {"table": "2"}), comparison, known)
    assert (found.published, found.ours) == pytest.approx((1, mean)) and found.verdict == verdict
