"""A researcher's edits to a network, and their errors in it."""

import re
from dataclasses import replace

import numpy as np
import pytest

from common.experiment.paper import Architecture, Job, WindowRegressor, keras
from common.support.errors import TrainingError
from common.sweeps import worker
from common.sweeps.store import ModelStore
from examples.small_paper.model import Settings, SmallNetwork
from reproductions.zhang2022 import model as zhang

BRIEF = Settings(window=2, units=3, epochs=1, updates_per_epoch=1)


def edited(activation="tanh", units=3, rate=0.05, **options):
    def build():
        x = keras.Input((2, 3))
        hidden = keras.layers.Dense(units, activation, **options)(keras.layers.Flatten()(x))
        hidden = keras.layers.Dense(units, "tanh")(keras.layers.Dropout(rate)(hidden))
        return keras.Model(x, keras.layers.Dense(1)(hidden))

    def regressor(_):
        return WindowRegressor(Architecture(build), "z-score", 2)

    return type("Edited", (SmallNetwork,), {"_regressor": regressor})


def test_a_stored_model_serves_only_the_network_that_it_was_trained_as(tmp_path, training_runs):
    store, job = ModelStore(tmp_path, publish=True), Job("a", SmallNetwork, BRIEF, 0, training_runs)
    store.put(job, job.train().to_files())
    assert store.find(replace(job, method=edited()))
    edits = ({"activation": "relu"}, {"units": 4}, {"rate": 0.5}, {"kernel_regularizer": "l2"})
    assert [store.find(replace(job, method=edited(**edit))) for edit in edits] == [None] * 4


def test_a_key_covers_all_that_training_reads_but_not_the_last_bits(test_run):
    def key(run, **signals):
        run = replace(run, measurements=replace(run.measurements, **signals))
        return Job("a", zhang.Zhang2022, zhang.Settings(), 0, [run]).key

    run, log = test_run, test_run.measurements
    others = [key(replace(run, soc=run.soc - 0.001)), key(replace(run, capacity_ah=2.1))]
    for name in ("time_s", "voltage_v", "current_a", "temperature_c"):
        others.append(key(run, **{name: getattr(log, name) + 0.001}))
    others.append(key(run, dvdt_v_per_s=0 * log.time_s))
    assert len({key(run), *others}) == 8
    rounded_otherwise = replace(run, soc=np.nextafter(run.soc, 2), name="another name")
    assert key(rounded_otherwise, voltage_v=np.nextafter(log.voltage_v, 0)) == key(run)


def test_an_error_in_a_researchers_code_names_its_line(training_runs):
    job = Job("a", edited(activation="tahn"), replace(BRIEF, epochs=2), 0, training_runs)
    with pytest.raises(TrainingError, match=rf"(?s)tahn.*{re.escape(__file__)}, line \d+"):
        worker.train(job)
