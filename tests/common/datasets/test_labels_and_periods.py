"""Every data set gives every label at any sampling period, in the same way."""

import numpy as np
import pytest

from common.datasets import lg_hg2, load, panasonic, polisoc
from common.datasets.labels import LABELS, labelled_run
from common.datasets.registry import A123, LG, POLISOC, data_files
from common.datasets.sources import SimulatedData
from common.measurements import Measurements
from common.support.errors import InputError

# Of 2 Ah, 0.3 are gone. Then an hour each at -0.6 A, at 0.2 A and at -1.1 A.
TIME_S = np.arange(0, 3 * 3600 + 1, 10.0)
CURRENT_A = np.select([TIME_S <= 3600, TIME_S <= 7200], [-0.6, 0.2], -1.1)
LOG = Measurements(TIME_S, 0 * TIME_S + 3.7, CURRENT_A, 0 * TIME_S)
AT_EACH_HOUR = {
    "from-full": [0.85, 0.55, 0.65, 0.1],
    "nominal-start": [0.8, 0.5, 0.6, 0.05],
    "to-cutoff": [0.8, 0.48, 0.8 * 1.1 / 1.5, 0],
    "no-regeneration": [0.8, 0.5, 0.5, -0.05],
}


def made(label, period_s):
    return labelled_run(LOG, LOG.charge_ah() - 0.3, 2.0, label, period_s, start=0.8, source="")


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("period_s", [None, 2.5, 5400])
def test_a_label_has_its_closed_form_at_any_period(label, period_s):
    """At 5400 s, the regeneration lies within periods whose mean current discharges."""
    run, time_s = made(label, period_s), np.arange(0, 3 * 3600 + 1, period_s or 10)
    assert run.measurements.time_s == pytest.approx(time_s)
    assert run.soc == pytest.approx(np.interp(time_s / 3600, range(4), AT_EACH_HOUR[label]))
    assert run.measurements.charge_ah()[-1] == pytest.approx(-1.5)


@pytest.mark.parametrize("period_s", [0, -1, 1e-6, 1e6, float("nan"), "fast", True])
def test_an_impossible_period_is_refused(period_s):
    with pytest.raises(InputError, match="period_s"):
        made("from-full", period_s)


def test_a_charge_takes_no_label_of_a_discharge(tmp_path):
    with pytest.raises(InputError, match="to-cutoff"):
        load.calce_a123("OCV-charge", 25, label="to-cutoff", data_dir=tmp_path)


# By data set: its name in `load` and in an experiment's `data`, and what picks one run.
LOADERS = [
    ("calce_inr", "inr", ("DST", 25), {}),
    ("calce_a123", "a123", ("DST", 25), {}),
    ("panasonic", "panasonic", (), {}),
    ("lg_hg2", "lg_hg2", (), {"charges": False}),
    ("polisoc_lfp", "polisoc", ("LFP10",), {}),
]


def first(found):
    return found[0] if isinstance(found, list) else found


@pytest.fixture
def one_file_each(monkeypatch):
    for module, fragment in ((lg_hg2, "_US06_25"), (panasonic, "25degC_US06"), (polisoc, "10_DST")):
        monkeypatch.setattr(
            module,
            "data_files",
            lambda d, f=fragment: [e for e in data_files(d) if f in e.file][:1],
        )


@pytest.mark.measured(A123, LG, POLISOC)
@pytest.mark.parametrize(("name", "method", "run", "options"), LOADERS)
def test_a_measured_label_follows_the_current(measured, one_file_each, name, method, run, options):
    logged = first(getattr(load, name)(*run, period_s=None, **options))
    log, start = logged.measurements, 0.8 if name == "calce_inr" else 1
    net = log.charge_ah() / logged.capacity_ah
    discharged = np.cumsum(log.current_a.clip(max=0) * log.intervals_s()) / 3600
    expected = {
        "from-full": logged.soc[0] + net,
        "nominal-start": start + net,
        "to-cutoff": start * (1 - net / net[-1]),
        "no-regeneration": start + discharged / logged.capacity_ah,
    }
    for label, soc in expected.items():
        found = first(getattr(measured, method)(*run, label=label, period_s=5, **options))
        time_s = found.measurements.time_s
        assert np.diff(time_s) == pytest.approx(5)
        # The labels come from the cycler's counters, which integrate faster than it logs.
        np.testing.assert_allclose(found.soc, np.interp(time_s, log.time_s, soc), atol=0.01)
    same = first(getattr(load, name)(*run, label=label, period_s=5, **options))
    assert same.digest() == found.digest()


@pytest.mark.measured(LG)
@pytest.mark.parametrize("period_s", [None, 0.5, 10])
def test_an_lg_charge_goes_on_from_any_label_to_full(one_file_each, period_s):
    options = {"label": "no-regeneration", "period_s": period_s}
    (drive,), (whole,) = load.lg_hg2(charges=False, **options), load.lg_hg2(**options)
    assert whole.soc[[len(drive), -1]] == pytest.approx([drive.soc[-1], 1])
    assert whole.measurements.charge_ah()[-1] == pytest.approx(0, abs=0.05)
    assert period_s is None or np.allclose(np.diff(whole.measurements.time_s), period_s)


@pytest.mark.parametrize(("method", "run", "options"), [each[1:] for each in LOADERS])
def test_a_stand_in_keeps_its_true_soc_at_any_period(method, run, options):
    loader = getattr(SimulatedData(), method)
    usual = first(loader(*run, **options))
    slow = first(loader(*run, label="to-cutoff", period_s=10, **options))
    assert slow.data == "simulated" and slow.measurements.period_s() == 10
    np.testing.assert_allclose(slow.soc, usual.soc[::10])
    with pytest.raises(InputError, match="to-cutoff"):
        loader(*run, label="to-cut-off", **options)
