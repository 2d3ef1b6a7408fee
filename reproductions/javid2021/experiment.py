"""Tables 3 and 4, the low-current test, and the comparisons behind the paper's two claims."""

from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

from common.datasets import calce_a123, panasonic
from common.datasets.sources import a123_workbook
from common.experiment.base import Experiment, Trial
from common.experiment.findings import Findings, Headline, Score, Where
from common.experiment.tables import Layout
from common.measurements import Run
from common.sweeps.job import Job
from reproductions.javid2021 import claims, figures, readings
from reproductions.javid2021.cases import (
    A123,
    ADAM,
    COMPARED,
    OCV,
    ONE_BRANCH,
    PANASONIC,
    Outcome,
    Split,
    basis_of,
)
from reproductions.javid2021.model import A123_TEST_TEMPERATURES_C, Javid2021, Settings

QUICK_EPOCHS = 4
# At the standard budget only the two models behind the tables get the paper's epochs.
COMPARISON_EPOCHS, OCV_EPOCHS = 50, 100
_CHANGES: dict[str, dict[str, Any]] = {
    ADAM: {"optimiser": "Adam"},
    ONE_BRANCH: {"separate_branches": False},
}
_OCV_PROFILE = "OCV-discharge"


class Reproduction(Experiment):
    name = "javid2021"
    title = "One LSTM branch for each input, trained with RoAdam"
    citation = (
        "G. Javid, D. Ould Abdeslam and M. Basset, Adaptive Online State of Charge Estimation of "
        "EVs Lithium-Ion Batteries with Deep Recurrent Neural Networks, Energies 14 (2021) 758, "
        "doi:10.3390/en14030758"
    )
    method = Javid2021
    headline = Headline(
        "RMSE on the Panasonic cell at three temperatures",
        {"table": "3", "model": "RoLSTM", "metric": "rmse"},
        "1 Hz data where it has 10 Hz, in the one reading that we have tried",
    )
    default_seeds = 1
    layouts = (
        Layout("3", "the Panasonic 18650PF", ("temperature_c",), ("metric", "model")),
        Layout("4", "the A123 cell", ("temperature_c",), ("metric", "model")),
        Layout(
            "text", "varying ambient, and bounds", ("model", "test", "temperature_c"), ("metric",)
        ),
    )

    def _load(self) -> None:
        split = Split(*panasonic.split(self.data.panasonic()))
        splits = {PANASONIC: split, A123: self._a123_split(), OCV: self._ocv_split()}
        self.splits = {name: s for name, s in splits.items() if s.train and s.test}
        self.splits |= dict.fromkeys(COMPARED, split)

    def _a123(self, profile: str, temperatures_c: Iterable[int]) -> list[Run]:
        return [run for t in temperatures_c if (run := self.data.a123(profile, t))]

    def _a123_split(self) -> Split:
        """The paper trains and tests on DST and FUDS and gives no split: hold whole runs out."""
        every, held_out = calce_a123.TEMPERATURES_C, A123_TEST_TEMPERATURES_C
        dst, fuds = self._a123("DST", every), self._a123("FUDS", every)
        if len(dst) == len(every):
            test = [run for run in fuds if run.temperature_c in held_out]
            return Split(dst + [run for run in fuds if run not in test], test)
        note = "trained on the US06 and DST runs at hand and tested on FUDS, with no -10 °C"
        return Split(self._a123("US06", every) + dst, fuds, note)

    def _ocv_split(self) -> Split:
        test = self._a123(_OCV_PROFILE, (-10, 50))
        if test:
            return Split(self._a123(_OCV_PROFILE, (0, 10, 25, 40)), test)
        note = "trained at 10 and 40 °C and tested at 25 °C"
        return Split(self._a123(_OCV_PROFILE, (10, 40)), self._a123(_OCV_PROFILE, (25,)), note)

    def _epochs(self, name: str) -> int:
        if self.budget == "quick":
            return QUICK_EPOCHS
        if self.budget == "paper" or name in (PANASONIC, A123):
            return Settings.epochs
        return OCV_EPOCHS if name == OCV else COMPARISON_EPOCHS

    def jobs(self) -> dict[tuple[str, int], Job]:
        """The test runs go `aside` to be drawn as a learning curve. They select nothing."""
        return {
            (name, seed): Job(
                name,
                Javid2021,
                Settings(epochs=self._epochs(name), **_CHANGES.get(name, {})),
                seed,
                split.train,
                split.test,
            )
            for (name, split), seed in product(self.splits.items(), self.seeds)
        }

    def evaluate(self, models: dict[Any, Javid2021]) -> Findings:
        def run_split(name: str) -> Outcome:
            seeds, split = [models[name, seed] for seed in self.seeds], self.splits[name]
            return Outcome.of(split, seeds, split.test)

        outcomes = self.side_by_side(run_split, self.splits)
        return Findings(
            _scores(outcomes),
            claims.check(outcomes),
            readings.tried(outcomes),
            partial(figures.draw, outcomes, Settings.epochs),
            claims.observe(outcomes),
        )

    def trial(self) -> Trial:
        split = self.splits[PANASONIC]
        job = Job("trial", Javid2021, Settings(epochs=5), 0, split.train)
        return Trial(job, split.test[0], 0.10)


def _scores(outcomes: dict[str, Outcome]) -> list[Score]:
    def score(name: str, where: Where, temperature_c: int | None, note: str = "") -> Score:
        outcome = outcomes.get(name)
        if outcome is None or not outcome.at(temperature_c):
            workbook = a123_workbook(_OCV_PROFILE if name == OCV else "FUDS", temperature_c or 0)
            return Score(where, [], basis_of(name), note=f"{workbook} is absent")
        errors = outcome.errors(outcome.at(temperature_c), where.metric)
        swapped, budget = outcome.split.substitute, (outcome.epochs, Settings.epochs)
        if name == PANASONIC:
            note = "at 1 Hz; the paper's 10 Hz has not been run"
        return Score(where, errors, basis_of(name), *budget, bool(swapped), swapped or note)

    bound = "the paper gives this as an upper bound"
    return [
        *(
            score(PANASONIC, Where("3", "RoLSTM", "Panasonic", "Panasonic", t, metric), t)
            for t, metric in product(panasonic.TEMPERATURES_C, ("mae", "max", "rmse"))
        ),
        *(
            score(A123, Where("4", "RoLSTM", "A123", "A123", t, metric), t)
            for t, metric in product((0, 25, 50), ("rmse", "max"))
        ),
        score(PANASONIC, Where("text", "RoLSTM", "Panasonic", "varying ambient", "", "rmse"), None),
        score(A123, Where("text", "RoLSTM", "A123", "A123", -10, "max"), -10, bound),
        *(
            score(OCV, Where("text", "RoLSTM", "A123 OCV", "A123 OCV", t, "max"), t, bound)
            for t in (-10, 50)
        ),
    ]
