import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

from common import metrics
from common.measurements import Measurements
from common.normalisation import Scaler
from common.platforms import refusal
from common.resampling import resample
from common.service import scenarios
from common.support.errors import InputError
from common.support.files import whole_file
from common.windowing import causal_windows, spans, split_at_random, window_starts

quick = settings(max_examples=50, deadline=None, derandomize=True, database=None)


def test_metrics_have_their_closed_forms():
    estimate, reference = np.array([0.5, 0.1]), np.array([0.2, 0.5])
    found = [metric(estimate, reference) for metric in metrics.METRICS.values()]
    assert found == pytest.approx([0.125**0.5, 0.35, 0.4, 0.125])


def test_the_band_of_normal_errors_covers_95_percent(test_run):
    errors = scipy.stats.norm.ppf((np.arange(len(test_run)) + 0.5) / len(test_run), scale=0.01)
    case = scenarios.Case("a", "clean", test_run.measurements, None, test_run.soc)
    table = scenarios.scores([case], [(test_run.soc + errors, np.full(len(errors), 0.01))])
    assert table["coverage"].item() == pytest.approx(0.95, abs=1e-3)


def test_metrics_do_not_broadcast():
    with pytest.raises(ValueError, match="shape"):
        metrics.rmse(np.zeros((3, 1)), np.zeros(3))


@pytest.mark.parametrize(
    ("scaling", "expected"), [("unit", [0, 1]), ("symmetric", [-1, 1]), ("z-score", [-1, 1])]
)
def test_scaler_maps_the_range_and_mutes_a_constant_feature(scaling, expected):
    scaler = Scaler.fit(np.array([[3.0, 25], [4.0, 25]]), scaling)
    scaled = scaler(np.array([[3.0, 25], [4.0, 45]]))
    assert scaled[:, 0].tolist() == expected and not scaled[:, 1].any()


def test_windows_end_before_their_target_and_are_views():
    windows = causal_windows(np.arange(1.0, 6)[:, None], 3, lead=1)
    assert windows[:, :, 0].tolist() == [[1, 1, 1], [1, 1, 1], [1, 1, 2], [1, 2, 3], [2, 3, 4]]
    assert np.shares_memory(windows[2], windows[3])


@quick
@given(st.lists(st.integers(1, 30), min_size=1, max_size=5), st.integers(1, 10))
def test_no_window_spans_two_runs_and_none_is_lost(lengths, span):
    run_of = np.repeat(np.arange(len(lengths)), lengths)
    owners = run_of[spans(window_starts(lengths, span), span)]
    assert (owners == owners[:, :1]).all()
    assert len(owners) == sum(max(0, n - span + 1) for n in lengths)


def test_a_random_split_is_a_partition():
    parts = split_at_random(np.arange(200), (0.75, 0.15, 0.1), seed=0)
    assert [len(part) for part in parts] == [150, 30, 20]
    assert sorted(np.concatenate(parts)) == list(range(200))


@quick
@given(st.lists(st.tuples(st.integers(0, 30), st.floats(-20, 20)), min_size=2, max_size=60))
def test_resampling_keeps_the_charge(samples):
    tenths, current_a = np.array([(0, 0), *samples]).T
    time_s = np.cumsum(tenths) / 10
    time_s[-1] = np.ceil(time_s[-1])
    log = Measurements(time_s, 0 * time_s + 3.7, current_a, 0 * time_s)
    even = resample(log, 1.0)
    assert even.charge_ah()[-1] * 3600 == pytest.approx(np.diff(time_s) @ current_a[1:], abs=1e-6)
    assert even.voltage_v == pytest.approx(3.7)


@pytest.mark.parametrize(
    ("time_s", "voltage_v", "message"),
    [
        ([0, 2, 1], [3, 3, 3], "backwards at sample 2"),
        ([0, 1, 2], [3, np.nan, 3], "voltage_v is not finite at sample 1"),
        ([0, 1, 2], [3, 3], "one value for each sample"),
    ],
)
def test_bad_measurements_are_refused(time_s, voltage_v, message):
    with pytest.raises(InputError, match=message):
        Measurements(time_s, voltage_v, [0, 0, 0], [0, 0, 0])


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("result.csv", "old")]


@pytest.mark.parametrize(
    ("python", "machine", "cause"),
    [
        ((3, 14), "Linux x86_64", "this is 3.14"),
        ((3, 10), "Darwin arm64", "this is 3.10"),
        ((3, 12), "Darwin x86_64", "no wheel for Darwin x86_64"),
    ],
)
def test_a_platform_without_wheels_is_refused(python, machine, cause):
    assert cause in refusal(python, machine) and not refusal((3, 13), "Windows AMD64")
