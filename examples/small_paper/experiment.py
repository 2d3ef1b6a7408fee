"""The made-up paper's Table 1: train on DST, stop early on BJDST, and test on two others."""

from typing import Any

from common.experiment.paper import Experiment, Findings, Headline, Job, Layout, Score, Trial, Where
from common.metrics import rmse
from examples.small_paper.model import SmallNetwork

TRAIN, VALIDATION, TESTS = "DST", "BJDST", ("FUDS", "US06")


class Reproduction(Experiment):
    name = "small_paper"
    title = "A small network with dropout"
    citation = "A made-up paper"
    method = SmallNetwork
    headline = Headline("Mean RMSE on two unseen profiles", {"table": "1"})
    default_seeds = 1
    layouts = (Layout("1", "errors at 25 °C", ("model", "test"), ("metric",)),)

    def _load(self) -> None:
        profiles = (TRAIN, VALIDATION, *TESTS)
        self.runs = {profile: self.data.inr(profile, 25, 80, "from-full") for profile in profiles}

    def jobs(self) -> dict[int, Job]:
        settings = self.configured(epochs=3) if self.budget == "quick" else self.configured()
        training, validation = [self.runs[TRAIN]], [self.runs[VALIDATION]]
        return {s: Job(TRAIN, SmallNetwork, settings, s, training, validation) for s in self.seeds}

    def evaluate(self, models: dict[int, Any]) -> Findings:
        scores = []
        for profile in TESTS:
            run = self.runs[profile]
            errors = [rmse(model.estimate(run.measurements), run.soc) for model in models.values()]
            where = Where("1", "Network", TRAIN, profile, 25, "rmse")
            scores.append(Score(where, errors, "filled-in"))
        return Findings(scores)

    def trial(self) -> Trial:
        job = Job(TRAIN, SmallNetwork, self.configured(epochs=3), 0, [self.runs[TRAIN]])
        return Trial(job, self.runs["FUDS"], rmse_limit=0.06)  # It gives 0.054.
