"""A paper's training, validation and test samples are apart, except where the paper mixes them.

Each sample is labelled with a number of its own, so the targets that reach the training loop say
which samples it was given.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from common.datasets.sources import SimulatedData
from common.experiment.predictions import Predictions
from reproductions.li2023.experiment import TEST as LI_TEST
from reproductions.ni2020 import experiment as ni
from reproductions.ni2020.model import Ni2020
from reproductions.suite import registry
from reproductions.zeng2023 import model as zeng_model

# Up to here, a number survives as an SOC in float32, even in percent.
MOST = 2**22


class Samples:
    def __init__(self, monkeypatch):
        self._monkeypatch, self._first, self._next = monkeypatch, {}, 0

    def of(self, *runs):
        """A mask over all numbers."""
        return mask(*(self.numbered(run).soc for run in runs))

    def numbered(self, run):
        if run.source not in self._first:
            self._first[run.source], self._next = self._next, self._next + len(run)
        return replace(run, soc=(self._first[run.source] + np.arange(len(run))) / MOST)

    def given_to(self, job):
        """For each network: what trains it, what validates it, and whether that can change it."""
        seen, scale = [], getattr(job.settings, "target_scale", 1)

        def targets(examples):
            if examples is None:
                return mask()
            draws = (examples.draw(np.random.default_rng(epoch)) for epoch in range(2))
            batches = (part for d in draws for part in np.array_split(d, len(d) // 512 + 1))
            return mask(*(examples.gather(b)[1][..., 0].astype(float) / scale for b in batches))

        def record(architecture, training, validation, recipe, *_, **__):
            steers = bool(recipe.keep_best or recipe.patience)
            found = {"training": targets(training), "validation": targets(validation)}
            assert found["training"].any()
            seen.append(SimpleNamespace(**found, steers=steers))
            return lambda x: [np.zeros((len(x), 1))], {"loss": []}

        self._monkeypatch.setattr("common.networks.regressors.fit_network", record)
        runs, aside = ([self.numbered(run) for run in runs] for runs in (job.runs, job.aside))
        job.untrained().fit(runs, aside=aside)
        assert seen
        return seen


def mask(*labels):
    found = np.zeros(MOST, bool)
    for soc in labels:
        found[np.rint(soc * MOST).astype(int)] = True
    return found


def apart(*masks):
    return np.sum(masks, axis=0, dtype=np.uint8).max() == 1


@pytest.fixture
def samples(monkeypatch):
    return Samples(monkeypatch)


def experiment_of(paper, data=None):
    return registry.paper(paper)(data or SimulatedData(), "standard", 1)


def test_every_paper_has_its_test_here():
    tested = {name.split("_")[1] for name in globals() if name.startswith("test_")}
    assert set(registry.PAPERS) <= tested


def test_zhang2022_tests_on_other_profiles(samples):
    experiment = experiment_of("zhang2022")
    for (_, _, profile, _), job in experiment.jobs().items():
        tests = samples.of(*(run for run in experiment.runs.values() if run.profile != profile))
        (seen,) = samples.given_to(job)
        assert tests.any() and apart(seen.training, seen.validation, tests), job.label


def test_li2023_only_watches_its_test_run(samples):
    """The paper plots the test error of each epoch, so that run is also the one `aside`."""
    experiment = experiment_of("li2023")
    tests = samples.of(experiment.runs[LI_TEST])
    for job in experiment.jobs().values():
        (seen,) = samples.given_to(job)
        assert apart(seen.training, seen.validation | tests) and not seen.steers, job.label


@pytest.mark.parametrize(
    "kind", ["simulated", pytest.param("measured", marks=[pytest.mark.measured, pytest.mark.slow])]
)
def test_javid2021_holds_whole_runs_out(kind, request, monkeypatch):
    """Its splits depend on the files at hand. Some test runs give a learning curve."""
    data = request.getfixturevalue("measured") if kind == "measured" else None
    experiment = experiment_of("javid2021", data)
    jobs = experiment.jobs()
    for name, case in experiment.cases.items():
        samples = Samples(monkeypatch)
        tests = samples.of(*case.split.test)
        (seen,) = samples.given_to(jobs[name, 0])
        assert tests.any() and apart(seen.training, seen.validation | tests), name
        assert not seen.steers or apart(seen.validation, tests), name


@pytest.mark.parametrize("fresh_cuts", [False, True])
def test_ni2020_deals_each_sequence_to_one_part(samples, monkeypatch, fresh_cuts):
    """Its tables score whole runs, as the paper's do. The error on unseen sequences must not."""
    experiment = experiment_of("ni2020")
    runs, jobs = experiment.runs, {name: job for (name, _), job in experiment.jobs().items()}
    lstm = jobs[ni.LSTM]
    (seen,) = samples.given_to(
        replace(lstm, settings=replace(lstm.settings, fresh_cuts=fresh_cuts))
    )

    def share_within(part, chosen):
        """Of the samples that are scored as `part`: the chosen ones get an error of 1."""
        numbers = {run: np.rint(samples.numbered(run).soc * MOST).astype(int) for run in runs}
        estimates = {run: (run.soc + chosen[numbers[run]])[None] for run in runs}
        experiment.models = {(ni.LSTM, 0): lstm}  # Only its settings are read.
        monkeypatch.setattr(experiment, "predictions", lambda _: Predictions(estimates))
        return experiment.within(ni.LSTM, part).errors()[0] ** 2

    assert seen.validation.any() and apart(seen.training, seen.validation)
    assert share_within(ni.TEST, seen.training | seen.validation) == 0
    assert share_within(ni.VALIDATION, seen.validation) == pytest.approx(1)

    for job in (job for job in jobs.values() if job.method is not Ni2020):
        monkeypatch.setattr(job.method, "_learn", lambda _, x, soc: {"trained_on": mask(soc)})
        model = job.untrained().fit([samples.numbered(run) for run in job.runs])
        trained_on = model.learnt["trained_on"]
        assert apart(trained_on, seen.validation), job.label
        assert trained_on.any() and share_within(ni.TEST, trained_on) == 0, job.label


def test_zeng2023_trains_on_no_verification_sample_and_no_other_profile(samples, monkeypatch):
    """As in the paper, the two sets' windows overlap, and the A123 cell and the slow charge are
    scored on the run that trained."""
    experiment = experiment_of("zeng2023")
    circuit = zeng_model.identify(experiment.settings, [experiment.runs["DST", 25]])
    monkeypatch.setattr(zeng_model, "identify", lambda *_: circuit)
    monkeypatch.setattr(zeng_model, "filter_logs", lambda _, logs, __: [m.time_s for m in logs])
    tests = samples.of(*(run for (p, _), run in experiment.runs.items() if p in ("BJDST", "FUDS")))
    for job in (job for (name, _, _), job in experiment.jobs().items() if name == "DST"):
        model, (run,) = job.untrained(), job.runs
        rows = model.first.target_rows(model.split(job.runs)[1])
        verification = mask(samples.numbered(run).soc[rows])
        assert verification.any() and apart(samples.of(*job.aside), tests)
        for seen in samples.given_to(job):
            assert apart(seen.training, seen.validation | verification, tests), job.label
            assert not seen.steers, job.label
