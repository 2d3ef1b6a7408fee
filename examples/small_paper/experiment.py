"""The made-up paper's Table 1: train on DST, stop early on BJDST, and test on two others."""

from common.experiment.paper import (
    Experiment,
    Headline,
    Job,
    Layout,
    Predictions,
    Score,
    Trial,
    Where,
)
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

    def score(self, where: Where) -> Score:
        seeds = [model.estimate for model in self.models.values()]
        return Score.of(where, Predictions.of(seeds, [self.runs[where.test]]), "filled-in")

    def trial(self) -> Trial:
        job = Job(TRAIN, SmallNetwork, self.configured(epochs=3), 0, [self.runs[TRAIN]])
        return Trial(job, self.runs["FUDS"], rmse_limit=0.06)  # It gives 0.054.
