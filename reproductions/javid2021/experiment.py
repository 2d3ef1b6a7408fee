"""Tables 3 and 4, the low-current test, and the comparisons behind the paper's claims."""

from functools import partial
from itertools import product
from typing import Any

from common.datasets import panasonic
from common.datasets.sources import a123_workbook
from common.experiment.base import Experiment, Trial
from common.experiment.comparison import REDUCED
from common.experiment.findings import Findings, Headline, Score, Where
from common.experiment.tables import Layout
from common.sweeps.job import Job
from reproductions.javid2021 import claims, figures, readings, splits
from reproductions.javid2021.baselines import BASELINES
from reproductions.javid2021.cases import (
    AT_1_HZ,
    AT_10_HZ,
    BASIS,
    FIRST_AT_1_HZ,
    FIRST_AT_10_HZ,
    FULL_SIZE,
    OCV,
    TABLES,
    Outcome,
    all_cases,
)
from reproductions.javid2021.model import Javid2021, Settings
from reproductions.javid2021.probes import A123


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
        "Mean RMSE on the Panasonic cell at three temperatures",
        {"table": "3", "model": "RoLSTM", "metric": "rmse"},
    )
    default_seeds = 1
    layouts = (
        Layout("3", "the Panasonic 18650PF", ("model", "temperature_c"), ("metric",)),
        Layout("4", "the A123 cell", ("model", "temperature_c"), ("metric",)),
        Layout(
            "text", "varying ambient, and bounds", ("model", "test", "temperature_c"), ("metric",)
        ),
    )

    def _load(self) -> None:
        logged, at_1_hz = self.data.panasonic(as_logged=True), self.data.panasonic()
        found = {
            AT_10_HZ: splits.Split(*panasonic.split(logged, splits.TEST_PROFILES)),
            AT_1_HZ: splits.Split(*panasonic.split(at_1_hz, splits.TEST_PROFILES)),
            FIRST_AT_10_HZ: splits.Split(*panasonic.split(logged)),
            FIRST_AT_1_HZ: splits.Split(*panasonic.split(at_1_hz)),
            A123: splits.a123_drives(self.data),
            OCV: splits.a123_low_current(self.data),
        }
        self.splits = {name: split for name, split in found.items() if split.train and split.test}
        self.cases = all_cases(self.splits, self.budget, self.seeds)

    def jobs(self) -> dict[tuple[str, int], Job]:
        """Test runs `aside` only give a learning curve. Table 3's model has none."""
        jobs = {}
        for name, case in self.cases.items():
            is_watched = name in FULL_SIZE and name != AT_10_HZ
            runs = case.split.train, case.split.test if is_watched else []
            for seed in case.seeds:
                jobs[name, seed] = Job(case.job, case.method, case.settings, seed, *runs)
        return jobs

    def evaluate(self, models: dict[Any, Any]) -> Findings:
        def run_case(name: str) -> Outcome:
            case = self.cases[name]
            return Outcome.of(name, case, [models[name, seed] for seed in case.seeds])

        outcomes = self.side_by_side(run_case, self.cases)
        return Findings(
            _scores(outcomes),
            claims.check(outcomes),
            readings.tried(self, outcomes),
            partial(figures.draw, outcomes),
            claims.observe(outcomes),
        )

    def trial(self) -> Trial:
        split = self.splits[FIRST_AT_1_HZ]
        job = Job("trial", Javid2021, Settings(epochs=5), 0, split.train)
        return Trial(job, split.test[0], 0.10)


def _scores(outcomes: dict[str, Outcome]) -> list[Score]:
    def score(name: str, where: Where, note: str = "") -> Score:
        outcome, temperature_c = outcomes.get(name), where.temperature_c
        runs = outcome.at(None if temperature_c == "" else int(temperature_c)) if outcome else []
        if outcome is None or not runs:
            profile = splits.OCV_PROFILE if name == OCV else "FUDS"
            workbook = a123_workbook(profile, int(temperature_c))
            return Score(where, [], BASIS, note=f"{workbook} is absent")
        errors, case = outcome.errors(runs, where.metric), outcome.case
        swapped = case.split.substitute
        if name in BASELINES:
            note = "; ".join(filter(None, (swapped, REDUCED + case.economy)))
            return Score(where, errors, BASIS, substitute=bool(swapped), note=note)
        budget = case.settings.epochs, Settings.epochs
        if where.metric == "max" and not swapped:
            later = outcome.errors(runs, "max", skip=Settings.sequence).mean()
            note = "; ".join(filter(None, (note, f"{100 * later:.2f} after the first window")))
        return Score(where, errors, BASIS, *budget, bool(swapped), swapped or note)

    scores = []
    for number, table in TABLES.items():
        metrics = {"RoLSTM": table.metrics}
        metrics |= {name: b.metrics for name, b in BASELINES.items() if b.table == number}
        for model, t in product(metrics, table.temperatures_c):
            name = model if model in BASELINES else table.model
            wheres = (Where(number, model, table.cell, table.cell, t, m) for m in metrics[model])
            scores += [score(name, where) for where in wheres]
    for name, model in ((AT_10_HZ, "RoLSTM"), ("LSTM-RNN", "LSTM-RNN")):
        scores.append(score(name, Where("text", model, "Panasonic", "varying ambient", "", "rmse")))
    for name, test, t in ((A123, "A123", -10), (OCV, "A123 OCV", -10), (OCV, "A123 OCV", 50)):
        where = Where("text", "RoLSTM", test, test, t, "max")
        scores.append(score(name, where, "the paper gives this as an upper bound"))
    return scores
