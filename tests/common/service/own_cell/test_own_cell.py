import hashlib
import io
import json
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from common.datasets import simulated
from common.service.own_cell import full_charges
from common.service.own_cell.given import as_logs
from common.service.own_cell.labelled import LabelOptions, label_logs
from common.support.arrays import pack
from reproductions import api
from reproductions.suite import registry

DOCS = Path(__file__).parents[4] / "docs"
# Among them coulomb, ecm-ukf, fnn and nn-ukf, as trained on the fixture `training_runs`.
TRAINED = Path(__file__).parents[3] / "stored/format1b/models"


def as_log(run, with_soc=True, name="log.csv"):
    m = run.measurements
    soc = run.soc if with_soc else None
    return api.Log(name, m.time_s, m.voltage_v, m.current_a, m.temperature_c, soc=soc)


def start_of(run, samples=500):
    return replace(run, measurements=run.measurements[:samples], soc=run.soc[:samples])


def save(run, path):
    m = run.measurements
    columns = {"Time (s)": m.time_s, "Voltage (V)": m.voltage_v, "Current (A)": m.current_a}
    pd.DataFrame(columns | {"Temperature (C)": m.temperature_c}).to_csv(path, index=False)


@pytest.fixture(scope="module")
def model():
    return api.load_model(TRAINED / "coulomb")


@pytest.mark.slow
def test_the_commands_of_the_guide_run(tmp_path, command):
    for name, profile in (("city.csv", "FUDS"), ("highway.csv", "US06"), ("mixed.csv", "DST")):
        save(simulated.run(profile, 25), tmp_path / name)
    guide = (DOCS / "own-cell.md").read_text(encoding="utf-8")
    lines = re.findall(r"^python -m reproductions (.*)$", guide, re.M)
    outputs = {line.split()[0]: command(*shlex.split(line)).stdout for line in lines}
    assert set(outputs) == {"convert", "train", "estimate", "export"}
    assert float(re.search(r"Held-out error on mixed.csv: RMSE ([\d.]+)", outputs["train"])[1]) < 2
    soc = pd.read_csv(tmp_path / "soc.csv")["State of Charge / 1"]
    assert np.abs(soc - simulated.run("DST", 25).soc).mean() < 0.02
    assert (tmp_path / "soc.png").read_bytes().startswith(b"\x89PNG")
    if shutil.which("cc") and os.name == "posix":
        subprocess.run(re.search(r"^cc .*", guide, re.M)[0], shell=True, cwd=tmp_path, check=True)
    command("export", "--model", "my-model", "-o", "exported")
    assert (tmp_path / "exported" / "model.tflite").exists()


def test_the_python_example_of_the_guide_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, profile in (("city.csv", "FUDS"), ("mixed.csv", "DST")):
        save(start_of(simulated.run(profile, 25)), tmp_path / name)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (DOCS / "api.md").read_text(), re.S)[1], names)
    assert names["soc"] == pytest.approx(names["result"].soc[-1], abs=1e-4)


@pytest.mark.parametrize("paper", registry.PAPERS)
def test_a_papers_name_gives_its_stored_model(paper, test_run):
    result = api.estimate(as_log(test_run), model=paper)
    assert np.corrcoef(result.soc, test_run.soc)[0, 1] > 0.8


@pytest.mark.posix
def test_no_command_overwrites_its_input(tmp_path, command, model, test_run):
    save(start_of(test_run), tmp_path / "log.csv")
    model.save(tmp_path / "model")
    (tmp_path / "link.png").symlink_to("log.csv")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    estimate = ("estimate", "log.csv", "--model", "model")
    for arguments in (
        ("convert", "log.csv", "-o", "./log.csv"),
        (*estimate, "--plot", "link.png"),
        (*estimate, "-o", "model/card.json"),
        ("train", "log.csv", "--method", "coulomb", "--capacity-ah", 2, "-o", "log.csv"),
    ):
        assert re.search("overwrite|is a file", command(*arguments, status=2).stderr)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_estimate_prints_bdf_and_reports_the_error_apart(tmp_path, command, model):
    model.save(tmp_path / "model")
    (tmp_path / "log.csv").write_text("time,voltage,current,temp,soc\n0,4,0,25,0.9\n1,4,0,25,0.9\n")
    done = command("estimate", "log.csv", "--model", "model", "--initial-soc", 0.8)
    assert pd.read_csv(io.StringIO(done.stdout))["State of Charge / 1"].tolist() == [0.8, 0.8]
    assert "RMSE 10.00" in done.stderr


def charge_then_discharge():
    current_a = np.r_[
        np.full(600, 1.0), np.geomspace(1, 0.04, 900), np.zeros(60), np.full(1800, -2.0)
    ]
    voltage_v = np.r_[np.linspace(4, 4.2, 600), np.full(900, 4.2), np.linspace(4.19, 3.6, 1860)]
    return api.Log("cycle.csv", np.arange(3360.0), voltage_v, current_a)


def test_charge_is_counted_from_a_detected_full_charge():
    log = charge_then_discharge()
    assert full_charges.candidates(log.measurements(25), 2.0, True) == {1499: True}

    (run,) = label_logs([log], LabelOptions(capacity_ah=2.0), True).logs[0].runs
    assert run.soc[[1499, -1]] == pytest.approx([1, 0.5])


def test_braking_pulses_are_no_full_charge(test_run):
    with pytest.raises(api.InputError, match=r"log\.csv.*--initial-soc"):
        api.train(as_log(test_run, with_soc=False), method="coulomb", capacity_ah=2)


def test_a_wrong_capacity_is_caught(test_run):
    with pytest.raises(api.InputError, match="--capacity-ah"):
        api.train(as_log(test_run, False), method="coulomb", capacity_ah=0.5, initial_soc=1)


def test_the_last_log_is_held_out_and_zeng2023_identifies_the_circuit(training_runs, test_run):
    logs = [as_log(training_runs[1], name="a.csv"), as_log(test_run, name="b.csv")]
    briefly = {"budget": "quick", "epochs": 4, "refit": False}
    result = api.train(logs, method="zeng2023", capacity_ah=2, **briefly)
    assert result.model.domain.runs == ("a.csv",)
    assert result.scored_on == "b.csv" and result.held_out
    assert result.model.circuit.r0_ohm == pytest.approx(simulated.true_circuit(25).r0_ohm, rel=0.02)
    assert result.errors["rmse"] < 0.1


def test_another_sampling_rate_is_resampled_and_keeps_every_row(model):
    time_s = np.arange(0, 1000.1, 0.1)
    log = api.Log("fast.csv", time_s, 0 * time_s + 3.8, 0 * time_s - 2, 0 * time_s + 25)
    result = api.estimate(log, model=model, initial_soc=0.9)
    assert result.soc == pytest.approx(0.9 - time_s / 3600, abs=1e-9)
    assert any("resampled" in warning for warning in result.warnings)


def test_rows_that_a_cycler_adds_between_its_minutes_do_not_outweigh_the_rest():
    run = simulated.run("OCV-discharge", 25)
    time_s = run.measurements.time_s
    rows = (time_s % 60 == 0) | (run.soc < 0.15)
    uneven = api.Run(run.measurements[rows], run.soc[rows], 2.0)
    (labelled,) = label_logs(as_logs([uneven]), LabelOptions(capacity_ah=2), True).logs
    assert set(np.diff(labelled.runs[0].measurements.time_s)) == {60}


@pytest.mark.parametrize(("current_a", "carried"), [(0.0, True), (-1.0, False)])
def test_a_gap_keeps_the_soc_only_if_the_cell_was_at_rest(model, current_a, carried):
    time_s = np.r_[0:10, 9000:9010].astype(float)
    log = api.Log("gap.csv", time_s, 0 * time_s + 3.6, 0 * time_s + current_a, 0 * time_s + 25)
    result = api.estimate(log, model=model, initial_soc=0.95)
    assert (result.soc[10] > 0.9) == carried
    assert any("1 gap" in warning for warning in result.warnings)


def test_a_log_outside_the_training_range_gets_a_warning(model, test_run):
    log = as_log(test_run)
    assert not any("outside" in w for w in api.estimate(log, model=model).warnings)
    cold = replace(log, surface_temperature_c=log.temperature_c - 40)
    assert api.estimate(cold, model=model).warnings[0].startswith("temperature")


class Payload:
    def __init__(self, marker):
        self.marker = marker

    def __reduce__(self):
        return Path.touch, (self.marker,)


def rewrite_card(folder, **changes):
    card = folder / "card.json"
    card.write_text(json.dumps(json.loads(card.read_text()) | changes))


def replace_weights(folder, content):

    (folder / "weights.npz").write_bytes(content)
    rewrite_card(folder, weights_sha256=hashlib.sha256(content).hexdigest())


def pickled(folder):
    buffer = io.BytesIO()
    np.savez(buffer, elements=np.array([Payload(folder / "ran")], dtype=object))
    replace_weights(folder, buffer.getvalue())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda f: (f / "weights.npz").unlink(), "has no weights.npz"),
        (lambda f: (f / "weights.npz").write_bytes(b"PK"), "checksum"),
        (lambda f: (f / "card.json").write_text("{"), "not JSON"),
        (lambda f: (f / "card.json").write_text("[]"), "not the card"),
        (lambda f: rewrite_card(f, format_version=2), "Upgrade"),
        (lambda f: rewrite_card(f, method="os:system"), "unknown method"),
        (lambda f: rewrite_card(f, settings={"colour": 1}), "damaged"),
        (lambda f: rewrite_card(f, trained_on=None), "damaged"),
        (lambda f: replace_weights(f, pack({})), "damaged"),
        (pickled, "damaged"),
    ],
)
def test_a_damaged_model_is_explained_and_runs_no_code(tmp_path, model, damage, cause):
    model.save(tmp_path)
    damage(tmp_path)
    with pytest.raises(api.InputError, match=rf"{re.escape(str(tmp_path))}.*{cause}"):
        api.load_model(tmp_path)
    assert not (tmp_path / "ran").exists()
