"""The sweep of open settings, on a made-up paper whose errors are known."""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from common.datasets.sources import SimulatedData
from common.experiment import sweep_report
from common.experiment.base import Experiment
from common.experiment.gains import Published
from common.experiment.results import TRIED, result_tables
from common.experiment.style import Gallery
from common.experiment.sweep import sweep
from common.experiment.variants import Scorer, Variant
from common.settings import chosen


@dataclass(frozen=True)
class Settings:
    error: float = chosen(0.01, others=(0.03, 0.0))
    unused: int = chosen(1, others=(2,), after_a_test=True)


@pytest.fixture
def paper(tmp_path):
    class Paper(Experiment):
        method = type("Method", (), {"settings_type": Settings})
        _load = jobs = trial = lambda self: None

    header = "table,model,train,test,temperature_c,metric,unit,published,role,quoted_from\n"
    (tmp_path / "published.csv").write_text(f"{header}1,A,,,,rmse,%,1,,x\n1,B,,,,rmse,%,2,,x\n")
    return Paper(SimulatedData(), "standard", 1)


def variants(paper, seed):
    """The rival errs by 2 %. With an `error` of 0, the training diverges."""
    error = paper.configured().error
    job = SimpleNamespace(name="a", label=f"a{seed}", key=f"{error}-{seed}", error=error)
    return [Variant(job, lambda _: {"A": {"t": error * (1 + seed / 100)}, "B": {"t": 0.02}})]


def train(jobs):
    return [job.error or None for job in jobs]


def test_each_other_value_gets_its_error_and_its_verdicts(paper, tmp_path):
    score = Scorer(tmp_path, train, retrain=False)
    findings = sweep(paper, score, variants, Published("A", "B", {"table": 1}), "on a test")
    rows = result_tables("p", tmp_path, findings, "measured", "standard")[TRIED]
    assert rows[["reading", "value", "verdict", "holds"]].to_numpy().tolist() == [
        ["ours", "1.01", "matches", "yes"],
        ["error=0.03", "3.03", "worse", "no"],
        ["error=0", "", "diverged", ""],
        ["unused=2", "1.01", "matches", "yes"],
    ]
    assert "test result" in rows["conditions"].iloc[-1]
    assert [row[1] for row in sweep_report.table(rows)[1]] == [
        "1.00",
        "1.01 ●",
        "3.03 ▲",
        "diverged",
        "1.01 ●",
    ]
    sweep_report.draw(rows, Gallery(tmp_path))
    assert (tmp_path / "open_settings.png").exists()


def test_stored_scores_spare_the_training_unless_the_model_is_another(paper, tmp_path):
    wanted, trained = {f"seed {seed}": variants(paper, seed)[0] for seed in range(2)}, []
    scores = (first := Scorer(tmp_path, train, retrain=False))(wanted)
    first.store()
    again = Scorer(tmp_path, lambda jobs: trained.extend(jobs) or train(jobs), retrain=False)
    assert again(wanted) == scores and not trained
    wanted["seed 1"].job.key = "another"
    assert again(wanted) == scores and trained == [wanted["seed 1"].job]
