import json
import re
import shutil
from pathlib import Path

import pytest

from common.errors import InputError
from reproductions.suite import registry
from reproductions.suite.report import build
from reproductions.suite.report.content import read_results
from reproductions.suite.report.latex import latex_table

ROOT = Path(__file__).parents[3]
RESULTS = ROOT / "results"


def test_the_readmes_hold_what_the_results_hold():
    blocks = build.generated_blocks(read_results(RESULTS)[0])
    assert len(blocks) == 1 + len(registry.PAPERS)
    for path, block in blocks.items():
        text = path.read_text(encoding="utf-8")
        assert block in text and build.with_block(text, block) == text, f"run `report`: {path}"


def test_the_committed_report_is_up_to_date(tmp_path):
    shutil.copytree(RESULTS, tmp_path, dirs_exist_ok=True)
    build.write_report(tmp_path, None, latex=False)
    assert (tmp_path / "README.md").read_bytes() == (RESULTS / "README.md").read_bytes()


@pytest.mark.parametrize("name", [*registry.PAPERS, "benchmark"])
def test_the_stored_models_are_exactly_those_behind_the_results(name):
    recorded = json.loads((RESULTS / name / "run.json").read_text())["models"]
    package = "suite/benchmark" if name == "benchmark" else name
    stored = {path.name for path in (ROOT / "reproductions" / package / "models").iterdir()}
    assert stored == {f"{label}-{model['key']}" for label, model in recorded.items()}


def test_the_page_is_self_contained_and_text_stays_text(tmp_path):
    shutil.copytree(RESULTS / "li2023", tmp_path / "li2023")
    with (tmp_path / "li2023" / "claims.csv").open("a") as claims:
        claims.write("li2023,<script>alert(1)</script>,yes,50 % & more,\n")
    build.write_report(tmp_path, None, latex=True)
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page
    assert {source[:5] for source in re.findall(r'src="([^"]*)', page)} == {"data:"}
    table = (tmp_path / "latex" / "li2023-table-2.tex").read_text()
    assert table.isascii() and r"RMSE (\%)" in table and r"$\pm$" in table


def test_the_scoreboard_says_how_many_claims_had_a_smaller_budget(tmp_path):
    shutil.copytree(RESULTS / "ni2020", tmp_path / "ni2020")
    assert read_results(tmp_path)[0][0].caveats == ""
    (tmp_path / "ni2020" / "claims_more.csv").write_text(
        "paper,claim,holds,evidence,conditions\n" + "ni2020,A,yes,B,quick budget\n" * 2
    )
    assert read_results(tmp_path)[0][0].caveats == "quick budget for 2 of the claims"


def test_latex_headings_wrap_to_their_column_and_a_row_may_start_with_a_bracket():
    table = latex_table("T", ["Its own name", "MAE (%) RNN, quoted"], [["[mine] v2 long", "1"]], [])
    heading, row = (line for line in table.splitlines() if " & " in line)
    assert heading.startswith("Its own name & ") and r"MAE (\%) \\ RNN, \\ quoted" in heading
    assert row == r"{[}mine] v2 long & 1 \\"


def test_a_readme_that_is_not_a_report_is_kept(tmp_path):
    (tmp_path / "README.md").write_text("# My notes")
    with pytest.raises(InputError, match="would be lost"):
        build.write_report(RESULTS, tmp_path, latex=False)
