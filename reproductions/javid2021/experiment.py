"""Tables 3 and 4 and the low-current test: the splits, the methods that they quote, the scores.

The runner loads each of `jobs` from models/, and calls `score` for each row of published.csv.
A table shows the mean over the seeds. The headline is the plain mean of the rows that it names.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import Any, ClassVar, NamedTuple

from common.datasets import calce_a123, panasonic
from common.datasets.sources import Data, a123_workbook
from common.estimators.feed_forward import NnUkf
from common.estimators.recurrent import Gru, Lstm, Recurrent
from common.experiment import style
from common.experiment.base import Experiment, Trial, remembered
from common.experiment.comparison import REDUCED
from common.experiment.findings import Headline, Score, Where
from common.experiment.predictions import Predictions
from common.experiment.tables import Layout
from common.experiment.verdicts import Basis
from common.measurements import Run
from common.networks.backend import keras
from common.sweeps.job import Job
from reproductions.javid2021.model import Javid2021, RoAdam
from reproductions.javid2021.settings import A123_TEST_TEMPERATURES_C, ON_A123, Settings, Setup

PROPOSED, PLAIN, NN_UKF = "RoLSTM", "LSTM-RNN", "NN and UKF"
# Each split, and the RoLSTM that trains on it. The Panasonic cell is logged at 10 Hz, and the
# baselines read it at 1 Hz. `--model javid2021` names SHIPPED: at 1 Hz, tested on Cycles 1 and 2.
AT_10_HZ, AT_1_HZ, SHIPPED = "panasonic-10Hz", "panasonic-1Hz", "panasonic"
A123, OCV = "a123", "a123-ocv"
BASIS: Basis = "fitted"
_SPLIT = "We chose which runs to test on after scoring another split."
# Cycles 1 and 2 hold the only 0 °C runs that go below 20 % SOC, so in the tables they train.
TEST_CYCLES = {"3-and-4": ("Cycle_3", "Cycle_4"), "1-and-2": panasonic.TEST_PROFILES}
_OCV_PROFILE, _OCV_EPOCHS = "OCV-discharge", 100
_QUICK = {"epochs": 4, "updates_per_epoch": 10}
# Nominal seconds of one core for each baseline. The standard budget is the benchmark's.
_CORE_SECONDS = {"quick": 5, "standard": 150, "paper": 1500}


class Table(NamedTuple):
    section: str
    cell: str
    model: str
    temperatures_c: tuple[int, ...]


TABLES = {
    "3": Table("4.2.1", "Panasonic", AT_10_HZ, (0, 10, 25)),
    "4": Table("4.2.2", "A123", A123, (0, 25, 50)),
}


class Split(NamedTuple):
    train: list[Run]
    test: list[Run]
    # What stands in for the paper's data, if anything does.
    substitute: str = ""


def panasonic_cycles(data: Data, test_cycles: str, as_logged: bool = False) -> Split:
    runs = data.panasonic(period_s=None if as_logged else 1.0)
    return Split(*panasonic.split(runs, TEST_CYCLES[test_cycles]))


def _a123(data: Data, profile: str, temperatures_c: Iterable[int]) -> list[Run]:
    return [run for t in temperatures_c if (run := data.a123(profile, t))]


def a123_drives(data: Data, with_fuds: bool = True) -> Split:
    """The paper trains and tests on DST and FUDS and gives no split: hold whole runs out.

    Without `with_fuds`, every FUDS run is a test.
    """
    every = calce_a123.TEMPERATURES_C
    dst, fuds = _a123(data, "DST", every), _a123(data, "FUDS", every)
    trained = [r for r in fuds if with_fuds and r.temperature_c not in A123_TEST_TEMPERATURES_C]
    test = [run for run in fuds if run not in trained]
    if len(dst) == len(every):
        return Split(dst + trained, test)
    note = "US06 runs stand in for most of the DST training runs, and there is no -10 °C"
    return Split(_a123(data, "US06", every) + dst + trained, test, note)


def a123_low_current(data: Data) -> Split:
    if test := _a123(data, _OCV_PROFILE, (-10, 50)):
        return Split(_a123(data, _OCV_PROFILE, (0, 10, 25, 40)), test)
    note = "trained at 10 and 40 °C and tested at 25 °C"
    return Split(_a123(data, _OCV_PROFILE, (10, 40)), _a123(data, _OCV_PROFILE, (25,)), note)


def at(runs: Iterable[Run], temperature_c: int | None) -> list[Run]:
    """None gives those with a varying ambient."""
    return [run for run in runs if run.temperature_c == temperature_c]


class Rnn(Recurrent):
    method = "javid2021-rnn"
    layer = keras.layers.SimpleRNN


class AdaptiveGru(Gru):
    method = "javid2021-adaptive-gru"

    @classmethod
    def settings_within(cls, core_s: float) -> Any:
        return replace(super().settings_within(core_s), optimiser=RoAdam.__name__)


# The methods that the paper quotes, each with its table, its job's name and its class.
BASELINES: dict[str, tuple[str, str, Any]] = {
    "RNN": ("3", "rnn", Rnn),
    "GRU-RNN": ("3", "gru", Gru),
    PLAIN: ("3", "lstm", Lstm),
    # One network, without its filter and with it.
    "NN": ("4", "nn-ukf", NnUkf),
    NN_UKF: ("4", "nn-ukf", NnUkf),
    "Adaptive-GRU": ("4", "adaptive-gru", AdaptiveGru),
}


class Case(NamedTuple):
    """One model to train."""

    job: str
    method: Any
    settings: Any
    split: Split
    # A reduced budget, in words.
    economy: str

    @property
    def limit(self) -> str:
        return ", ".join(
            filter(None, ("substitute data" * bool(self.split.substitute), self.economy))
        )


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
        Layout("3", "the Panasonic 18650PF", ("temperature_c",), ("metric", "model"), _SPLIT),
        Layout("4", "the A123 cell", ("temperature_c",), ("metric", "model"), _SPLIT),
        Layout(
            "text",
            "varying ambient, and bounds",
            ("model", "test", "temperature_c"),
            ("metric",),
            _SPLIT,
        ),
    )
    further_files = ("learning.png", "online.png")
    a123_tables = ("4", "text")
    setup_type = Setup
    fixed_in_tables: ClassVar = {"model_per_ambient": "only the sweep tries it"}
    parts = ("claims", "studies", "figures")

    def _load(self) -> None:
        data, cycles = self.data, self.setup.test_cycles
        found = {
            AT_10_HZ: panasonic_cycles(data, cycles, as_logged=True),
            AT_1_HZ: panasonic_cycles(data, cycles),
            A123: a123_drives(data),
            OCV: a123_low_current(data),
        }
        if self.has_studies:
            found[SHIPPED] = panasonic_cycles(data, "1-and-2")
        self.splits = {name: split for name, split in found.items() if split.train and split.test}

        self.cases: dict[str, Case] = {}
        on_ocv = {"epochs": _OCV_EPOCHS} if self.budget == "standard" else {}
        for name, own in {AT_10_HZ: {}, SHIPPED: {}, A123: ON_A123, OCV: on_ocv}.items():
            if split := self.splits.get(name):
                settings = self.configured(**own | (_QUICK if self.budget == "quick" else {}))
                economy = style.reduced(settings.epochs, Settings.epochs)
                self.cases[name] = Case(name, Javid2021, settings, split, economy)
        core_s = _CORE_SECONDS[self.budget]
        brief = f"we chose the baselines' sizes and trained each for at most {core_s} s"
        for name, (table, job, method) in BASELINES.items():
            if split := self.splits.get({"3": AT_1_HZ, "4": A123}[table]):
                self.cases[name] = Case(job, method, method.settings_within(core_s), split, brief)

    def jobs(self) -> dict[tuple[str, int], Job]:
        """Test runs `aside` only give a learning curve."""
        jobs = {}
        for (name, case), seed in product(self.cases.items(), self.seeds):
            runs = case.split.train, case.split.test if name in (SHIPPED, OCV) else []
            jobs[name, seed] = Job(case.job, case.method, case.settings, seed, *runs)
        return jobs

    def needs(self, where: Where, job: Any) -> bool:
        return job[0] == _case_of(where)

    @remembered
    def _estimates(self, name: str, run: Run) -> Predictions:
        """With frozen weights. `estimate` would hold the temperature within the training range,
        which equation 9 does not."""
        seeds = [m.estimate if name == NN_UKF else m.network_estimate for m in self.trained(name)]
        return Predictions.of(seeds, [run])

    def predictions(self, name: str, runs: Iterable[Run]) -> Predictions:
        return Predictions.joined(self._estimates(name, run) for run in runs)

    def tested_at(self, name: str, temperature_c: int | None) -> Predictions:
        return self.predictions(name, at(self.cases[name].split.test, temperature_c))

    def score(self, where: Where) -> Score:
        """Over the samples of all test runs at that ambient."""
        name, t = _case_of(where), None if where.temperature_c == "" else int(where.temperature_c)
        if where.test == "A123, varying ambient":
            return Score(where, [], BASIS, note="CALCE has no A123 run at a varying ambient")
        if name not in self.cases or not (found := self.tested_at(name, t)).by_run:
            workbook = a123_workbook(_OCV_PROFILE if name == OCV else "FUDS", t or 0)
            return Score(where, [], BASIS, note=f"{workbook} is absent")
        case = self.cases[name]
        swapped = case.split.substitute
        if name in BASELINES:
            note = "; ".join(filter(None, (swapped, REDUCED + case.economy)))
            return Score.of(where, found, BASIS, substitute=bool(swapped), note=note)
        notes = []
        if where.metric == "max":
            notes += ["the paper gives this as an upper bound"] * (where.table == "text")
            later = found.after(case.settings.sequence).errors("max").mean()
            notes.append(f"{100 * later:.2f} after the first window")
        budget = case.settings.epochs, Settings.epochs
        return Score.of(where, found, BASIS, *budget, bool(swapped), swapped or "; ".join(notes))

    def trial(self) -> Trial:
        split, settings = self.splits[AT_10_HZ], self.configured(epochs=5, updates_per_epoch=25)
        job = Job("trial", Javid2021, settings, 0, split.train)
        return Trial(job, split.test[0], 0.052, rmse_floor=0.042)  # It gives 0.0467.


def _case_of(where: Where) -> str:
    rolstms = {"Panasonic": AT_10_HZ, "A123": A123, "A123 OCV": OCV}
    return rolstms[where.train] if where.model == PROPOSED else where.model
