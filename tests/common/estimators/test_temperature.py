"""A network neither reads the SOC from self-heating nor extrapolates in temperature."""

from dataclasses import replace

import numpy as np
import pytest

from common.datasets import simulated
from common.estimators.temperature import ambient_span_c
from reproductions import api
from tests.common.estimators.test_estimators import SMALL


def brief(method="fnn", **changes):
    """Of the size that the estimators' tests have compiled."""
    return api.new_estimator(method, epochs=8, **SMALL[method], **changes)


def warmed(run, ambient_c, by_c=4):
    temperature_c = ambient_c + by_c * (run.soc[0] - run.soc)
    return replace(run, measurements=replace(run.measurements, temperature_c=temperature_c))


def read_as(log, temperature_c):
    return replace(log, temperature_c=np.zeros(len(log)) + temperature_c)


@pytest.mark.parametrize("method", ["fnn", "nn-ukf", "lstm"])
def test_at_one_ambient_the_temperature_is_no_input(method, training_runs, test_run):
    runs = [warmed(training_runs[1], 25), warmed(training_runs[3], 26, by_c=25)]
    model, log = brief(method).fit(runs), test_run.measurements[:200]
    assert np.array_equal(model.estimate(read_as(log, 25)), model.estimate(read_as(log, 37)))
    without = api.Log("no probe", log.time_s, log.voltage_v, log.current_a, None)
    assert api.estimate(without, model=model).soc == pytest.approx(model.estimate(log))


def test_a_papers_tables_keep_the_temperature_however_little_it_varies(training_runs, test_run):
    model = brief(least_ambient_span_c=0)
    model, log = model.fit([warmed(training_runs[1], 25)]), test_run.measurements[:200]
    assert not np.allclose(model.estimate(read_as(log, 25)), model.estimate(read_as(log, 27)))


def test_a_network_is_held_to_the_temperatures_of_all_its_trainings(tmp_path, test_run):
    runs = [warmed(test_run, ambient_c, by_c=0) for ambient_c in (0, 20, 40)]
    model = brief().fit(runs[:2]).fit(runs[1:], warm_start=True)
    model.save(tmp_path)
    model, log = api.load_model(tmp_path), test_run.measurements[:200]
    assert model.temperature_range_c == pytest.approx((-0.6, 40.6))
    at = {t: model.estimate(read_as(log, t)) for t in (-30, -0.6, 20, 40.6, 70)}
    assert at[-30] == pytest.approx(at[-0.6]) and at[70] == pytest.approx(at[40.6])
    assert not np.allclose(at[20], at[70])
    stream = model.stream()
    samples = zip(log.time_s, log.voltage_v, log.current_a, strict=True)
    assert [stream.step(*sample, 70) for sample in samples] == pytest.approx(at[70], abs=1e-4)


def test_fine_tuning_at_one_ambient_leaves_the_temperature_out_too(training_runs, test_run):
    model, log = brief().fit(training_runs), test_run.measurements[:200]
    unchanged = model.with_settings(learning_rate=0).fit([warmed(test_run, 15)], warm_start=True)
    assert unchanged.temperature_range_c == model.temperature_range_c
    model.fit([warmed(test_run, 15)], warm_start=True)
    assert np.array_equal(model.estimate(read_as(log, 10)), model.estimate(read_as(log, 22)))


def test_a_stored_model_does_not_extrapolate_either(test_run):
    model, log = api.load_model("ni2020"), test_run.measurements[:200]
    assert np.array_equal(model.estimate(read_as(log, 50)), model.estimate(read_as(log, 90)))


def test_one_long_log_can_span_several_ambients():
    time_s = np.arange(0, 24 * 3600, 60.0)
    log = api.Measurements(time_s, 0 * time_s + 3.7, 0 * time_s, np.where(time_s < 40_000, 0, 25))
    assert ambient_span_c([api.Run(log, 0 * time_s, 2.0)]) == 25
    assert ambient_span_c([warmed(simulated.run("DST", 25), 25, by_c=30)]) == 0
