import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from common.experiment.answer import TEMPLATE, answer, written
from common.experiment.comparison import rows_where
from common.experiment.stored import PaperResults
from common.experiment.tables import to_plain_text
from common.experiment.verdicts import BASES
from common.support.errors import InputError
from reproductions.suite import registry
from reproductions.suite.report import build, pages, scoreboard
from reproductions.suite.report.content import read_results
from reproductions.suite.report.latex import latex_table

ROOT = Path(__file__).parents[3]
RESULTS = ROOT / "results"


def stored(paper):
    return PaperResults.read(paper, registry.paper_folder(paper), RESULTS / paper)


def test_the_readmes_hold_what_the_results_hold():
    blocks = pages.generated_blocks(read_results(RESULTS)[0])
    assert len(blocks) == 1 + len(registry.PAPERS)
    for path, own in blocks.items():
        text = path.read_text(encoding="utf-8")
        assert all(block in text for block in own), f"run `report`: {path}"
        assert build.with_blocks(text, own) == text


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_no_finding_has_a_result_typed_into_it(paper):
    text = (registry.paper_folder(paper) / TEMPLATE).read_text(encoding="utf-8")
    assert re.findall(r"\d\s(?:%|points)", re.sub(r"\{[{%].*?[%}]\}", "", text)) == []


def test_every_computed_row_has_a_basis_and_every_claim_a_section():
    for paper in read_results(RESULTS)[0]:
        computed = paper.comparison[paper.comparison["reproduced"] != ""]
        assert computed["basis"].isin(BASES).all() and paper.claims["section"].all()
        assert paper.claims["claim"].is_unique and "yes" in set(paper.claims["ranking"])


def test_every_ranking_claim_has_its_interval_beside_the_papers_ratio():
    for paper in read_results(RESULTS)[0]:
        ranking = paper.claims.query("ranking == 'yes'")
        assert ranking[["ratio", "published_ratio", "as_large"]].to_numpy().all()
        has_one_seed = ranking["conditions"].str.contains(r"\b1 seed")
        assert ((ranking["ratio_low"] == "") == has_one_seed).all()
        ratios = ranking.loc[~has_one_seed, ["ratio_low", "ratio", "ratio_high"]].astype(float)
        assert (ratios.diff(axis=1).iloc[:, 1:] > 0).all(axis=None)


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_words_that_the_results_contradict_give_way_to_a_summary_of_the_tables(paper):
    results = stored(paper)
    opposite = results.claims.replace({"yes": "no", "no": "yes", "inconclusive": "yes"})
    changed = replace(
        results, claims=opposite, comparison=results.comparison.assign(verdict="worse")
    )
    with pytest.raises(InputError, match=r"line \d+ of .*findings.md.jinja"):
        written(changed)
    assert not answer(changed).readme


@pytest.mark.parametrize("page", [ROOT / "README.md", *ROOT.glob("reproductions/*/README.md")])
def test_a_readme_is_short_and_in_the_fields_words(page):
    text = page.read_text(encoding="utf-8")
    assert len(text.split()) <= 1300
    coined = r"\b(?:readings?|lead|basis|as printed|filled-in|miss, lower|inconclusive|we first)\b"
    assert re.findall(coined, text, re.I) == []


def test_the_counts_leave_out_means_of_other_rows():
    (row,) = scoreboard.counts([stored("ni2020")])[1]
    # Table 1 and LSTM+EKF; then LR, SVR and NN at three temperatures.
    assert [sum(map(int, cells)) for cells in (row[1:4], row[4:7])] == [13, 9]


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_every_table_fits_a_terminal_and_holds_each_number_with_at_most_one_mark(paper):
    results = stored(paper)
    for table, grid in results.grids.items():
        text = to_plain_text(grid)
        assert max(map(len, text.splitlines())) <= 100
        cells = [cell for column in grid.columns for own in column.cells.values() for cell in own]
        assert all(re.fullmatch(r"(-?[\d.]+( [●▼▲])?|not run)?", c) and c in text for c in cells)
        theirs = [cell for column in grid.columns for cell in column.cells["paper"] if cell]
        assert sorted(theirs) == sorted(
            rows_where(results.comparison, {"table": table})["published"]
        )


def test_the_committed_report_is_up_to_date(tmp_path):
    shutil.copytree(RESULTS, tmp_path, dirs_exist_ok=True)
    build.write_report(tmp_path, None, latex=False)
    for page in ("README.md", *(f"{paper}/README.md" for paper in registry.PAPERS)):
        assert (tmp_path / page).read_bytes() == (RESULTS / page).read_bytes()


@pytest.mark.parametrize("name", [*registry.PAPERS, "benchmark"])
def test_the_stored_models_are_those_behind_the_results(name):
    recorded = json.loads((RESULTS / name / "run.json").read_text())["models"]
    package = "suite/benchmark" if name == "benchmark" else name
    stored = {path.name for path in (ROOT / "reproductions" / package / "models").iterdir()}
    behind = {f"{label}-{model['key']}" for label, model in recorded.items()}
    # A further seed may be stored before its pair has enough of them to enter the results.
    first_seeds = {re.sub(r"seed\d+-\w+$", "seed0", folder) for folder in stored - behind}
    assert behind <= stored and first_seeds <= set(recorded)
    assert not any(folder.rpartition("-")[0] in recorded for folder in stored - behind)


def test_the_page_is_self_contained_and_text_stays_text(tmp_path):
    shutil.copytree(RESULTS / "li2023", tmp_path / "li2023")
    with (tmp_path / "li2023" / "claims.csv").open("a") as claims:
        claims.write("li2023,<script>alert(1)</script>,yes,*a* ![b](https://c) & more,\n")
    build.write_report(tmp_path, None, latex=True)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "*a* ![b](https://c)" in page
    assert {source[:5] for source in re.findall(r'src="([^"]*)', page)} == {"data:"}
    table = (tmp_path / "latex" / "li2023-table-2.tex").read_text()
    assert table.isascii() and r"RMSE (\%)" in table and r"1.07 $\bullet$" in table


def test_every_link_of_the_page_works_wherever_it_is_copied():
    page = (RESULTS / "index.html").read_text(encoding="utf-8")
    links = set(re.findall(r'href="(?!https?:|data:)([^"]*)', page))
    assert links and links <= {f"#{name}" for name in re.findall(r' id="([^"]*)', page)}


def test_further_claims_of_format_1_are_shown_with_their_conditions(tmp_path):
    shutil.copytree(ROOT / "tests/stored/format1/results/ni2020", tmp_path / "ni2020")
    (tmp_path / "ni2020" / "claims_more.csv").write_text(
        "paper,claim,holds,evidence,conditions\nni2020,A,yes,B,quick budget\n"
    )
    build.write_report(tmp_path, None, latex=False)
    page = (tmp_path / "ni2020" / "README.md").read_text(encoding="utf-8")
    assert "| A | yes | B | quick budget |" in page


def test_latex_headings_wrap_to_their_column_and_a_row_may_start_with_a_bracket():
    table = latex_table("T", ["Its own name", "MAE (%) RNN, quoted"], [["[mine] v2 long", "1"]], [])
    heading, row = (line for line in table.splitlines() if " & " in line)
    assert heading.startswith("Its own name & ") and r"MAE (\%) \\ RNN, \\ quoted" in heading
    assert row == r"{[}mine] v2 long & 1 \\"


def test_a_readme_that_is_not_a_report_is_kept(tmp_path):
    (tmp_path / "README.md").write_text("# My notes")
    with pytest.raises(InputError, match="would be lost"):
        build.write_report(RESULTS, tmp_path, latex=False)
