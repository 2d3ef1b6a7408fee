"""The sweep of open settings, on a made-up paper whose errors are known."""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest
from common.experiment.side_jobs import SideJob
from common.experiment.side_studies import SideStudies

from common.datasets.sources import SimulatedData
from common.experiment import dependence
from common.experiment.base import Experiment
from common.experiment.findings import Contest, Findings
from common.experiment.gains import Published
from common.experiment.results import READINGS, result_tables
from common.experiment.style import Gallery
from common.settings import chosen


@dataclass(frozen=True)
class Settings:
    error: float = chosen(0.01, others=(0.03, 0.0))
    unused: int = chosen(1, others=(2,), after_a_test=True)


@pytest.fixture
def paper(tmp_path):
    class Paper(Experiment):
        """The rival errs by 2 %. With an `error` of 0, the training diverges."""

        method = type("Method", (), {"settings_type": Settings})
        contest = Contest(Published("A", "B", {"table": 1}), "on a test")
        has_side_studies = True
        folder = classmethod(lambda _: tmp_path)
        _load = jobs = evaluate = trial = lambda self: None

        def contest_jobs(self, seed):
            error = self.configured().error
            job = SimpleNamespace(name="a", label=f"a{seed}", key=f"{error}-{seed}", error=error)
            scores = {"A": {"t": error * (1 + seed / 100)}, "B": {"t": 0.02}}
            return [SideJob(job, lambda _: scores)]

    header = "table,model,train,test,temperature_c,metric,unit,published,role,quoted_from\n"
    (tmp_path / "published.csv").write_text(f"{header}1,A,,,,rmse,%,1,,x\n1,B,,,,rmse,%,2,,x\n")
    return Paper(SimulatedData(), "standard", 1)


def train(jobs):
    return [job.error or None for job in jobs]


def test_the_setting_that_decides_a_verdict_is_named_and_no_other(paper, tmp_path):
    studies = SideStudies(paper)
    findings = studies.added_to(Findings(), studies.scores(train, False, False))
    rows = result_tables("p", tmp_path, findings, "measured", "standard")[READINGS]
    assert rows[["reading", "value", "verdict", "holds"]].to_numpy().tolist() == [
        ["ours", "1.01", "matches", "yes"],
        ["error=0.03", "3.03", "worse", "no"],
        ["error=0", "", "diverged", ""],
        ["unused=2", "1.01", "matches", "yes"],
    ]
    assert "after seeing a test result" in rows["conditions"].iloc[-1]
    words = dependence.summary(rows)
    assert words.count("with another error.") == 3 and "unused" not in words
    assert "diverges with error=0" in words
    assert "under all" in dependence.summary(rows.iloc[[0, 3]])
    dependence.draw(rows, Gallery(tmp_path))
    assert (tmp_path / "open_settings.png").exists()


def test_stored_scores_spare_the_training_unless_the_model_is_another(paper):
    scores = SideStudies(paper).scores(train, retrain=False, publish=True)
    again = SideStudies(paper)
    assert again.scores(lambda _: pytest.fail("it trained"), False, False) == scores
    name = next(iter(again.jobs))
    again.jobs[name].job.key = "another"
    assert set(scores) - set(again.stored()) == {name}
