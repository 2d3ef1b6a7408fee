"""Tables 3 and 4, the low-current test, and the comparisons behind the paper's claims."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, ClassVar

from common.datasets.sources import a123_workbook
from common.experiment.base import Experiment, Trial
from common.experiment.comparison import REDUCED
from common.experiment.findings import Contest, Findings, Headline, Score, Where
from common.experiment.gains import Published
from common.experiment.side_jobs import Scores, SideJob
from common.experiment.tables import Layout
from common.sweeps.job import Job
from reproductions.javid2021 import claims, figures, online_study, splits, studies
from reproductions.javid2021.baselines import BASELINES
from reproductions.javid2021.cases import (
    A123,
    AT_1_HZ,
    AT_10_HZ,
    BASIS,
    OCV,
    PLAIN,
    PROPOSED,
    SHIPPED,
    TABLES,
    Outcome,
    all_cases,
)
from reproductions.javid2021.model import Javid2021
from reproductions.javid2021.settings import Settings, Setup


class Reproduction(Experiment):
    name = "javid2021"
    title = "One LSTM branch for each input, trained with RoAdam"
    citation = (
        "G. Javid, D. Ould Abdeslam and M. Basset, Adaptive Online State of Charge Estimation of "
        "EVs Lithium-Ion Batteries with Deep Recurrent Neural Networks, Energies 14 (2021) 758, "
        "doi:10.3390/en14030758"
    )
    cell = "Panasonic 18650PF (NCA), and A123 (LFP) from CALCE"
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
    further_files = ("learning.png", "online.png")
    uses_a123 = True
    setup_type = Setup
    fixed_in_tables: ClassVar = {"model_per_ambient": "only the sweep tries it"}
    contest = Contest(
        Published(PROPOSED, PLAIN, {"table": 3}),
        "on the Panasonic test runs at three temperatures",
        *studies.SMALL,
    )

    def _load(self) -> None:
        data, cycles = self.data, self.setup.test_cycles
        found = {
            AT_10_HZ: splits.panasonic_cycles(data, cycles, as_logged=True),
            AT_1_HZ: splits.panasonic_cycles(data, cycles),
            A123: splits.a123_drives(data),
            OCV: splits.a123_low_current(data),
        }
        if self.has_side_studies:
            found[SHIPPED] = splits.panasonic_cycles(data, splits.FIRST_CYCLES)
        self.splits = {name: split for name, split in found.items() if split.train and split.test}
        self.cases = all_cases(self.splits, self.budget, self.configured)

    def jobs(self) -> dict[tuple[str, int], Job]:
        """Test runs `aside` only give a learning curve."""
        jobs = {}
        for (name, case), seed in product(self.cases.items(), self.seeds):
            runs = case.split.train, case.split.test if name in (SHIPPED, OCV) else []
            jobs[name, seed] = Job(case.job, case.method, case.settings, seed, *runs)
        return jobs

    def evaluate(self, models: dict[Any, Any]) -> Findings:
        def run_case(name: str) -> Outcome:
            return Outcome.of(name, self.cases[name], [models[name, seed] for seed in self.seeds])

        outcomes = self.side_by_side(run_case, self.cases)
        return Findings(
            _scores(outcomes),
            claims.check(outcomes),
            studies.tried(self, outcomes),
            partial(figures.draw, outcomes),
        )

    def contest_jobs(self, seed: int) -> list[SideJob]:
        split, per_ambient = self.splits[AT_1_HZ], self.setup.model_per_ambient
        return studies.branches_against_one(split, self.configured(), seed, per_ambient)

    def side_jobs(self) -> dict[str, SideJob]:
        return studies.jobs(self.data, self.splits) | online_study.jobs(self.cases)

    def side_findings(self, scores: Mapping[str, Scores]) -> Findings:
        found, online = (
            studies.findings(scores, self.splits),
            online_study.tried(scores, self.cases),
        )
        draw = partial(online_study.draw, online)
        return replace(found, readings=online + found.readings, draw=draw)

    def trial(self) -> Trial:
        split, settings = self.splits[AT_10_HZ], self.configured(epochs=5, updates_per_epoch=25)
        job = Job("trial", Javid2021, settings, 0, split.train)
        return Trial(job, split.test[0], 0.052, rmse_floor=0.042)  # It gives 0.0467.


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
            later = outcome.errors(runs, "max", skip=outcome.first_window).mean()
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
    where = Where("text", PROPOSED, "A123", "A123, varying ambient", "", "max")
    scores.append(Score(where, [], BASIS, note="CALCE has no A123 run at a varying ambient"))
    for name, test, t in ((A123, "A123", -10), (OCV, "A123 OCV", -10), (OCV, "A123 OCV", 50)):
        where = Where("text", "RoLSTM", test, test, t, "max")
        scores.append(score(name, where, "the paper gives this as an upper bound"))
    return scores
