"""What would give a wrong number that looks sound. Simulated."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from common.datasets import simulated
from common.service.own_cell import copies
from common.service.own_cell.given import as_log
from reproductions import api
from tests.common.service.own_cell.test_own_cell import TRAINED, start_of

STORED = Path(__file__).parents[3] / "stored"
SIGNALS = ("time_s", "voltage_v", "current_a", "temperature_c")
BRIEF = {"epochs": 1, "updates_per_epoch": 60}


@pytest.fixture(scope="module")
def models():
    names = ("coulomb", "ecm-ukf", "fnn", "nn-ukf")
    return {name: api.load_model(TRAINED / name) for name in names}


def changed(run, **signals):
    return replace(run.measurements, **signals)


def test_an_estimate_that_the_counted_charge_contradicts_is_refused(models, test_run):
    log = test_run.measurements
    wrong = {
        "LiFePO4": changed(test_run, voltage_v=3.2 + 0.1 * test_run.soc + 0.02 * log.current_a),
        "the sign": changed(test_run, current_a=-log.current_a),
        "a far larger cell": changed(test_run, current_a=6 * log.current_a),
    }
    for method in ("coulomb", "ecm-ukf", "fnn"):
        for each in wrong.values():
            with pytest.raises(api.InputError, match=r"sign.*capacity.*type of cell"):
                api.estimate(each, model=models[method])


def test_a_like_cell_and_an_offset_in_a_long_rest_are_still_estimated(models, test_run):
    log, rest_s = test_run.measurements, np.arange(0, 20 * 3600, 10.0)
    like = changed(test_run, voltage_v=log.voltage_v + 0.02, current_a=1.4 * log.current_a)
    parked = api.Measurements(rest_s, 0 * rest_s + 3.8, 0 * rest_s + 0.08, 0 * rest_s + 25)
    for model in models.values():
        assert len(api.estimate(like, model=model).soc) == len(like)
    assert np.ptp(api.estimate(parked, model=models["fnn"]).soc) < 0.01


def with_a_gap(before, after):
    """Each at rest for a minute beside the gap, at the simulated cell's rested voltage."""

    def rest(soc):
        first = simulated.run("DST", 25, soc).measurements
        rested_v = first.voltage_v[np.argmax(first.current_a == 0)]
        return np.column_stack([np.full(60, rested_v), np.zeros(60), np.full(60, 25)])

    time_s = np.r_[np.arange(60), 7200 + np.arange(60)]
    return api.Measurements(time_s, *np.vstack([rest(before), rest(after)]).T)


@pytest.mark.parametrize("method", ["coulomb", "ecm-ukf", "nn-ukf"])
@pytest.mark.parametrize(("before", "after"), [(0.3, 0.9), (0.2, 0.5), (0.9, 0.4)])
def test_after_a_gap_that_the_voltage_contradicts_it_starts_afresh(models, method, before, after):
    log, model = with_a_gap(before, after), models[method]
    found = api.estimate(log, model=model, initial_soc=before).soc
    assert found[60:] == pytest.approx(model.estimate(log[60:]))
    assert found[-1] == pytest.approx(after, abs=0.1)


def test_the_soc_carries_over_a_gap_in_which_the_cell_only_relaxed(models):
    log = with_a_gap(0.5, 0.5)
    relaxing = replace(log, voltage_v=log.voltage_v - 0.08 * (log.time_s < 100))
    assert api.estimate(relaxing, model=models["coulomb"], initial_soc=0.52).soc[-1] == 0.52


def copy_of(run, rows=slice(None), decimals=6):
    log = run.measurements[rows].from_zero()
    signals = (getattr(log, name).round(decimals) for name in SIGNALS)
    return api.Log("copy", *signals, soc=run.soc[rows])


COPIES = {
    "rounded": {"decimals": 2},
    "thinned": {"rows": slice(3, None, 5)},
    "both, from mid-run": {"rows": slice(500, None, 2), "decimals": 2},
}


@pytest.mark.parametrize("how", COPIES.values(), ids=COPIES)
def test_a_rounded_or_thinned_copy_is_known_and_a_repeated_test_is_not(test_run, how):
    original, copy = as_log(test_run), copy_of(test_run, **how)
    assert copies.original_of(copy, [original]) and copies.original_of(original, [copy])
    noise_v = np.random.default_rng(0).normal(0, 0.002, len(test_run))
    again = replace(
        test_run, measurements=changed(test_run, voltage_v=original.voltage_v + noise_v)
    )
    assert not copies.original_of(copy_of(again, **how), [original])


def test_a_log_that_the_first_model_has_learnt_is_not_held_out(training_runs, test_run, tmp_path):
    def held_out(first, last):
        logs = [training_runs[0], last]
        return api.train(
            logs, from_model=first, capacity_ah=2, settings=BRIEF, refit=False
        ).held_out

    api.train([test_run], method="fnn", settings=BRIEF).model.save(tmp_path)
    assert not held_out(tmp_path, copy_of(test_run, slice(0, None, 2), 2))
    assert held_out(tmp_path, training_runs[3])
    unnamed = api.Run(test_run.measurements, test_run.soc, 2.0)
    fitted = api.new_estimator("fnn", **BRIEF).fit([unnamed])
    assert not held_out(fitted.fit([training_runs[1]], warm_start=True), unnamed)


def test_train_keeps_no_model_whose_error_is_absurd(test_run):
    with pytest.raises(api.TrainingError, match="not kept"):
        api.train(test_run, method="fnn", settings=BRIEF | {"learning_rate": 1000})


@pytest.mark.parametrize(
    ("model", "change"),
    [
        ("ni2020", {"target_scale": 1}),
        ("zhang2022", {"window": 10}),
        (STORED / "format1b/models/fnn", {"mean_s": 5}),
        (STORED / "format1b/models/lstm", {"sequence": 10}),
        (STORED / "format1d/models/fusion", {"update_s": 60}),
    ],
)
def test_a_trained_model_refuses_a_setting_that_its_weights_rest_on(model, change):
    trained = api.load_model(model)
    with pytest.raises(api.InputError, match=f"do not fit {next(iter(change))}"):
        trained.with_settings(**change)
    assert trained.with_settings(epochs=7, learning_rate=0.5).settings.epochs == 7


@pytest.mark.parametrize("change", ["loss=mse", "update_s=100000", "averages_s=0", "members=1"])
def test_a_value_that_fusion_cannot_use_is_refused_by_name(change):
    name, value = change.split("=")
    with pytest.raises(api.InputError, match=f"setting {name} takes"):
        api.new_estimator("fusion", **{name: value})


@pytest.mark.parametrize(("folder", "recipe"), [("1", 1), ("1b", 2), ("1c", 3), ("1d", 4)])
def test_saving_keeps_a_models_recipe(folder, recipe):
    model = api.load_model(STORED / f"format{folder}/models/fusion").with_settings(epochs=2)
    assert model.to_files().card["recipe_version"] == recipe


@pytest.mark.parametrize("method", ["coulomb", "ecm-ukf"])
def test_refitting_an_earlier_model_trains_todays_recipe(training_runs, test_run, method):
    runs = [start_of(training_runs[1], 300)]
    old, new = api.load_model(STORED / "format1/models" / method), api.new_estimator(method)
    old.fit(runs)
    assert old.to_files().card["recipe_version"] == 2
    assert np.array_equal(old.estimate(test_run), new.fit(runs).estimate(test_run))


def test_what_has_one_clear_meaning_is_accepted(test_run, tmp_path):
    log = test_run.measurements
    titles = ("Time (s)", "Voltage (V)", "Current (A)", "Temperature (°C)")
    table = pd.DataFrame({t: getattr(log, n) for t, n in zip(titles, SIGNALS, strict=True)})
    options = {"capacity_ah": "2.0", "initial_soc": np.float32(1), "seed": np.int64(3)}
    training = api.train(table, method="coulomb", **options)
    training.model.save(tmp_path / "model")
    expected = training.model.estimate(log)
    assert expected == pytest.approx(test_run.soc, abs=0.03)
    assert np.array_equal(training.model.estimate(as_log(log)), expected)
    assert api.estimate(table, model=training).soc == pytest.approx(expected)
    assert all(f.exists() for f in api.export_model(tmp_path / "model", tmp_path / "c", format="c"))


@pytest.mark.parametrize(
    "wrong",
    [
        {"capacity_ah": "large"},
        {"seed": 1.5},
        {"epochs": "many"},
        {"series": 2.5},
        {"initial_soc": "full"},
        {"method": api.Estimator},
        {"settings": "units=3"},
        {"from_model": 3},
        {"logs": [np.zeros((5, 4))]},
    ],
    ids=str,
)
def test_any_other_type_is_refused_before_the_training(test_run, monkeypatch, wrong):
    monkeypatch.setattr(api.Estimator, "fit", lambda *_, **__: pytest.fail("it trained"))
    with pytest.raises(api.InputError):
        api.train(**{"logs": test_run, "method": "coulomb"} | wrong)
