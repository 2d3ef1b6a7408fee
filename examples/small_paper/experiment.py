"""The made-up paper's Table 1: train on DST, and test on two other profiles."""

from typing import Any

from common.experiment.base import Experiment, Trial
from common.experiment.findings import Findings, Headline, Score, Where
from common.experiment.tables import Layout
from common.metrics import rmse
from common.sweeps.job import Job
from examples.small_paper.model import Polynomial, Settings

TESTS = ("FUDS", "US06")


class Reproduction(Experiment):
    name = "small_paper"
    title = "A polynomial of voltage and current"
    citation = "A made-up paper"
    method = Polynomial
    headline = Headline("Mean RMSE on two unseen profiles", {"table": "1"})
    default_seeds = 1
    layouts = (Layout("1", "errors at 25 °C", ("model", "test"), ("metric",)),)

    def _load(self) -> None:
        self.runs = {
            profile: self.data.inr(profile, 25, 80, "from-full") for profile in ("DST", *TESTS)
        }

    def jobs(self) -> dict[int, Job]:
        return {s: Job("DST", Polynomial, Settings(), s, [self.runs["DST"]]) for s in self.seeds}

    def evaluate(self, models: dict[int, Any]) -> Findings:
        scores = []
        for profile in TESTS:
            run = self.runs[profile]
            errors = [rmse(model.estimate(run.measurements), run.soc) for model in models.values()]
            where = Where("1", "Polynomial", "DST", profile, 25, "rmse")
            scores.append(Score(where, errors, "filled-in"))
        return Findings(scores)

    def trial(self) -> Trial:
        return Trial(self.jobs()[0], self.runs["FUDS"], rmse_limit=0.1)
