"""Our number beside one that a paper only quotes."""

from common.experiment.comparison import COLUMNS, REDUCED, compare
from common.experiment.drift import table_faults
from common.experiment.findings import Score, Where
from common.experiment.tables import Layout, arrange, to_markdown

PUBLISHED = """table,model,train,test,temperature_c,metric,unit,published,quoted_from,role
1,built,a,b,25,rmse,%,2.0,7,baseline
1,unbuilt,a,b,25,rmse,%,3.0,8,baseline
"""


def compared(folder, error):
    (folder / "published.csv").write_text(PUBLISHED)
    where, note = Where("1", "built", "a", "b", 25, "rmse"), f"other runs; {REDUCED}a minute"
    score = Score(where, [error], "filled-in", substitute=True, note=note)
    return compare("paper", folder, [score], "measured")


def test_it_stands_there_with_its_caveats_and_no_verdict(tmp_path):
    table = compared(tmp_path, 0.02)
    assert list(table) == COLUMNS and list(table["verdict"]) == ["quoted", "quoted"]
    assert list(table["reproduced"]) == ["2", ""]
    page = to_markdown(arrange(table, Layout("1", "", ("model",), ("metric",))))
    assert "| built | 2.0 | 2.00 |" in page and "| unbuilt | 3.0 |  |" in page
    assert "reduced budget: a minute." in page and "substitute data: other runs." in page


def test_the_check_guards_it(tmp_path):
    committed = compared(tmp_path, 0.09)
    assert table_faults("comparison.csv", committed, compared(tmp_path, 0.09), strict=True) == []
    (fault,) = table_faults("comparison.csv", committed, compared(tmp_path, 0.08))
    assert "moved from 9 to 8" in fault
