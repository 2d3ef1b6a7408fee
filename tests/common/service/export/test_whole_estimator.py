"""The exports as C and as NumPy alone, held to the Python stream."""

import ast
import inspect
import json
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from common.datasets import simulated
from common.service.export.c import OUT_OF_RANGE
from common.support.status import Status
from reproductions import api
from tests.common.service.export.compiled import (
    DRIVER_C,
    SANITIZED,
    WARNINGS,
    built,
    needs_gcc,
    rows_of,
    through,
)

HERE = Path(__file__).parent
ALL_STORED = sorted(HERE.parents[2].glob("stored/*/models/*"))
STORED = [folder for folder in ALL_STORED if folder.name not in ("tcn", "transformer")]
# Each method's latest recipe.
MODELS = {folder.name: folder for folder in STORED}


def name_of(folder):
    return f"{folder.parents[1].name}-{folder.name}"


def samples_of(log):
    return zip(log.time_s, log.voltage_v, log.current_a, log.temperature_c, strict=True)


@pytest.fixture(scope="module")
def log():
    """Uneven intervals, and a temperature that swings from below the training's to above it."""
    cut = simulated.run("FUDS", 5, warming_c=200).measurements[100:500]
    cut = replace(cut, temperature_c=17 + 30 * np.sin(np.arange(len(cut)) / 15))
    return replace(cut, time_s=cut.time_s + np.random.default_rng(0).uniform(0, 0.5, len(cut)))


@needs_gcc
@pytest.mark.parametrize("folder", STORED, ids=name_of)
def test_the_c_equals_the_stream_and_skips_bad_samples(folder, log, tmp_path):
    model = api.load_model(folder)
    api.export_model(model, tmp_path, format="c")
    program = built(tmp_path, DRIVER_C, *SANITIZED)
    bad = np.where(np.eye(4), [np.nan, np.inf, -np.inf, np.nan], [1, 3.7, 0, 25])
    needs = model.stream()
    bad = bad[[True, getattr(needs, "needs_voltage", True), True, needs.needs_temperature]]
    rows = np.vstack([bad[:2], rows_of(log)[:99], bad, rows_of(log)[99:]])
    for initial_soc in (None, 0.6):
        stream = model.stream(initial_soc)
        expected = [stream.step(*sample) for sample in samples_of(log)]
        found, sound = through(program, rows, initial_soc), np.isfinite(rows).all(axis=1)
        assert (found[~sound, 4] == Status.BAD_SAMPLE).all()
        found = found[sound]
        assert not (found[:, 4].astype(int) & ~(Status.UNSEEN.value | OUT_OF_RANGE)).any()
        np.testing.assert_allclose(found[:, 0], np.clip(expected, 0, 1), atol=1e-3)
        if model.method == "fusion":
            assert found[-1, 1:3] == pytest.approx([stream.sigma, stream.capacity_ah], rel=1e-3)
    as_cpp = ["g++", *WARNINGS, "-fsyntax-only", "-x", "c++", tmp_path / "soc_model.c"]
    assert not shutil.which("g++") or subprocess.run(as_cpp).returncode == 0
    source = (tmp_path / "soc_model.c").read_text()
    assert re.findall(r"#include (\S+)", source) == ['"soc_model.h"', "<math.h>"]
    assert not re.search(r"static (?!const|inline|[\w ]+\()|alloc", source)


def benchmark_model(method):
    models = HERE.parents[3] / "reproductions/suite/benchmark/models"
    return api.load_model(min(models.glob(f"{method}-calce-inr18650-20r-FUDS-seed0-*")))


def program_of(model, folder):
    api.export_model(model, folder, format="c")
    return built(folder, DRIVER_C)


@needs_gcc
@pytest.mark.parametrize("method", ["lstm", "gru", "fnn", "li2023", "javid2021"])
def test_a_network_goes_on_after_a_sleep_as_if_there_had_been_none(method, log, tmp_path):
    program, rows = program_of(api.load_model(MODELS[method]), tmp_path), rows_of(log)
    rows[:, 1] = np.minimum(rows[:, 1], 3.8)
    unbroken = through(program, rows)
    rows[[150, 151, 300], 0] = -3600
    assert unbroken[:, 0].std() > 0
    np.testing.assert_array_equal(through(program, rows), unbroken)


@needs_gcc
@pytest.mark.parametrize("method", ["coulomb", "ecm-ukf", "fnn", "nn-ukf"])
def test_a_charge_during_a_sleep_is_found_and_a_rest_is_not_one(method, tmp_path):
    model, rest = benchmark_model(method), np.tile([1.0, 3.6, 0, 25], (20, 1))
    charged = np.tile([1.0, 4.1, 0, 25], (20, 1))
    rows = np.vstack([rest, rest, charged])
    rows[[20, 40], 0] = -3600
    found = through(program_of(model, tmp_path), rows)
    fresh = model.estimate(api.Measurements(np.arange(20), *charged[:, 1:].T))
    assert found[39, 0] == pytest.approx(found[19, 0], abs=0.01) and found[19, 0] < 0.5
    np.testing.assert_allclose(found[40:, 0], fresh, atol=1e-3)
    assert np.flatnonzero(found[:, 4]).tolist() == [40] and found[40, 4] == Status.RESTARTED


@needs_gcc
def test_only_a_sleep_of_10_s_makes_the_interval_count_for_nothing(tmp_path):
    """The driver passes 1 s after each sleep. At 36 C, that is a point of SOC."""
    model = api.load_model(HERE.parents[2] / "stored/format1/models/coulomb")
    rows = np.tile([1.0, 3.6, -36 * model.domain.capacity_ah, 25], (4, 1))
    rows[1:3, 0] = -9.9, -10
    found = through(program_of(model, tmp_path), rows, 0.5)
    np.testing.assert_allclose(found[:, 0], [0.5, 0.49, 0.49, 0.48], atol=1e-6)


@needs_gcc
@pytest.mark.parametrize("method", ["coulomb", "ecm-ukf"])
def test_an_estimate_beyond_0_or_1_is_held_there_and_flagged(method, tmp_path):
    model = api.load_model(MODELS[method])
    program = program_of(model, tmp_path)
    assert OUT_OF_RANGE not in {bit.value for bit in Status}
    for start, voltage_v, current_a in ((1, 4.4, 4), (0, 2.0, -4)):
        rows = np.tile([1.0, voltage_v, current_a, 25], (900, 1))
        free = model.estimate(api.Measurements(np.arange(900), *rows[:, 1:].T), start)
        soc, _, _, remaining_ah, status = through(program, rows, start).T
        excess = np.abs(free - free.clip(0, 1))
        np.testing.assert_allclose(soc, free.clip(0, 1), atol=1e-3)
        np.testing.assert_allclose(remaining_ah, soc * model.domain.capacity_ah, atol=1e-6)
        assert set(status[excess > 0.06]) == {OUT_OF_RANGE} and not status[excess < 0.04].any()


@needs_gcc
@pytest.mark.parametrize(
    "flags", ["-ffast-math", "-ffinite-math-only", "-Ofast -fno-finite-math-only"]
)
def test_a_build_that_would_change_the_arithmetic_is_refused(flags, tmp_path):
    api.export_model(api.load_model(MODELS["coulomb"]), tmp_path, format="c")
    command = ["gcc", "-fsyntax-only", *flags.split(), tmp_path / "soc_model.c"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode and "#error" in done.stderr


@pytest.mark.parametrize("method", ["li2023", "tcn", "transformer"])
def test_litert_holds_the_temperature_as_python_does(method, log, tmp_path):
    from ai_edge_litert.interpreter import Interpreter

    model = api.load_model(next(folder for folder in ALL_STORED if folder.name == method))
    api.export_model(model, tmp_path)
    (network,) = json.loads((tmp_path / "settings.json").read_text())["networks"]
    run = Interpreter(str(tmp_path / network["file"])).get_signature_runner()
    length = network["length"]
    rows = np.resize(rows_of(log)[:, 1:], (length, 3))
    for rows[:, 2] in (-30, 70):
        scaled = (rows - network["offset"]) * network["gain"]
        found = run(features=scaled[None].astype("f4"))["output"].ravel()[-1]
        expected = model.estimate(api.Measurements(np.arange(length), *rows.T))[-1]
        assert found / network["output_per_soc"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("method", ["li2023", "lstm", "tcn", "transformer"])
def test_the_keras_file_holds_the_temperature_as_python_does(method, log, tmp_path):
    from common.networks.backend import keras

    model = api.load_model(next(folder for folder in ALL_STORED if folder.name == method))
    (path,) = api.export_model(model, tmp_path, format="keras")
    network, length = keras.saving.load_model(path), model.regressor.length
    rows = np.resize(rows_of(log)[:, 1:], (length, 3))
    for rows[:, 2] in (-30, 70):
        expected = model.estimate(api.Measurements(np.arange(length), *rows.T))[-1]
        assert np.ravel(network(rows[None].astype("f4")))[-1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "wrong", [{"folder": None}, {"folder": 3}, {"format": None}, {"format": ["c"]}, {"prefix": 1}]
)
def test_an_argument_of_the_wrong_type_is_named(wrong, tmp_path):
    with pytest.raises(api.InputError, match=next(iter(wrong))):
        given = {"folder": tmp_path, "format": "c"} | wrong
        api.export_model(api.load_model(MODELS["coulomb"]), **given)


@pytest.mark.parametrize("form", ["c", "mcmaster"])
@pytest.mark.parametrize("folder", sorted({*ALL_STORED} - {*STORED}), ids=name_of)
def test_a_model_with_no_such_form_is_refused_and_nothing_is_written(folder, form, tmp_path):
    with pytest.raises(api.InputError, match=f"{folder.name} model has no form in"):
        api.export_model(api.load_model(folder), tmp_path / "entry.zip", format=form)
    assert not any(tmp_path.iterdir())


@pytest.fixture(scope="module")
def month():
    """Each day at 1 Hz: a drive, 19 hours with 40 µA of standby current, and a charge."""
    drive, circuit = simulated.run("FUDS", 25), simulated.true_circuit(25)
    standby_a, charging_s = -4e-5, 14_400
    parked_a = np.full(86_400 - len(drive) - charging_s, standby_a)
    taken_as = drive.measurements.current_a.sum() + parked_a.sum()
    # The standby current is never made good, so it shows after a month.
    rest_a = np.r_[parked_a, np.full(charging_s, (parked_a.sum() - taken_as) / charging_s)]
    soc = drive.soc[-1] + np.cumsum(rest_a) / 7200
    rest_v = circuit.ocv(soc) + (circuit.r0_ohm + circuit.r1_ohm) * rest_a
    voltage_v = np.tile(np.r_[drive.measurements.voltage_v, rest_v], 30)
    current_a = np.tile(np.r_[drive.measurements.current_a, rest_a], 30)
    return api.Measurements(np.arange(len(current_a)), voltage_v, current_a, 0 * current_a + 25)


@needs_gcc
@pytest.mark.parametrize("method", ["coulomb", "ecm-ukf", "fusion"])
@pytest.mark.slow
def test_the_c_stays_true_for_a_month(method, month, tmp_path):
    model = api.load_model(MODELS[method])
    api.export_model(model, tmp_path, format="c")
    found = through(built(tmp_path, DRIVER_C, "-O2"), rows_of(month))[:, 0]
    # `estimate` equals the stream, which would take minutes.
    assert np.abs(found - model.estimate(month).clip(0, 1)).max() < 1e-3


@needs_gcc
def test_the_example_passes_its_vectors_and_fails_a_wrong_build(command, tmp_path):
    model = shutil.copytree(MODELS["fusion"], tmp_path / "x*" / "#error no")
    card = json.loads((model / "card.json").read_text())
    card["trained_on"] |= {"cell": "*/ #error no", "runs": ["*/ #error no"], "data": "*/ #error no"}
    (model / "card.json").write_text(json.dumps(card))
    command("export", "--model", model, "--format", "c", "-o", "out")
    out = tmp_path / "out"
    assert not any("#error no" in path.read_text() for path in out.iterdir())
    assert subprocess.run([built(out, out / "main.c")]).returncode == 0
    header = out / "soc_model.h"
    header.write_text(header.read_text().replace("CAPACITY_AH 2.0f", "CAPACITY_AH 1.0f"))
    assert subprocess.run([built(out, out / "main.c")]).returncode == 1


@needs_gcc
def test_two_models_link_into_one_program_and_refuse_a_damaged_state(command, tmp_path):
    """Each prefix would clash with a name inside its model."""
    for method, prefix in (("fusion", "bank"), ("lstm", "lstm")):
        command("export", "--model", MODELS[method], "--format", "c", "--prefix", prefix, "-o", ".")
    sources = [HERE / "two_models.c", "bank_model.c", "lstm_model.c"]
    subprocess.run(["gcc", *WARNINGS, "-I.", *sources, "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == 0
    command(
        "export", "--model", MODELS["lstm"], "--format", "c", "--prefix", "a;", "-o", ".", status=2
    )


def test_a_users_own_main_c_is_kept(tmp_path):
    (tmp_path / "main.c").write_text("int main(void) { return 0; }")
    with pytest.raises(api.InputError, match="would be lost"):
        api.export_model(api.load_model(MODELS["coulomb"]), tmp_path, format="c")
    assert [path.name for path in tmp_path.iterdir()] == ["main.c"]


# Follows the blind test's interface, where nothing but NumPy can be imported.
DRIVER = """
import json, sys
sys.modules.update(dict.fromkeys(["common", "reproductions", "scipy", "pandas", "tensorflow"]))
import Model as entry
from Model import Model
entry._PADDING_SAMPLES //= int(sys.argv[1])
z, socs = None, []
for X in json.load(sys.stdin):
    soc, z = Model(X) if z is None else Model(X, z)
    socs.append(soc)
print(json.dumps(socs))
"""


def top_level_names(source):
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        for target in getattr(node, "targets", ()):
            yield from (name.id for name in ast.walk(target) if isinstance(name, ast.Name))


@pytest.mark.parametrize("folder", STORED, ids=name_of)
def test_the_mcmaster_zip_equals_the_stream(folder, log, tmp_path, monkeypatch):
    monkeypatch.setattr("common.service.export.mcmaster._TIMED_SAMPLES", 1)
    model = api.load_model(folder)
    (path,) = api.export_model(model, tmp_path / "entry.zip", format="mcmaster")
    with zipfile.ZipFile(path) as archive:
        assert archive.namelist() == ["Model.py"]
        archive.extractall(tmp_path)
    source = (tmp_path / "Model.py").read_text(encoding="utf-8")
    assert inspect.getsource(type(model.stream())) in source
    assert re.findall(r"\.mT\b|np\.vecdot", source) == []  # NumPy 1.26 has neither.
    defined = [name for name in top_level_names(source) if name != "__all__"]
    assert len(defined) == len(set(defined)), Counter(defined).most_common(3)
    # The test precedes a run that starts under load with its first voltage, at no current.
    rows = rows_of(log)[np.argmin(log.current_a[:200]) :][:100, [2, 1, 3]]
    # All methods share the code that skips it, so only the fastest gets its full length.
    shortened = 1 if model.method == "coulomb" else 100
    padded = np.vstack([np.tile(rows[0] * [0, 1, 1], (3600 // shortened, 1)), rows])
    run = [sys.executable, "-c", DRIVER, str(shortened)]
    done = subprocess.run(
        run, input=json.dumps(padded.tolist()), cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    expected = model.estimate(api.Measurements(np.arange(len(rows)), *rows[:, [1, 0, 2]].T))
    np.testing.assert_allclose(json.loads(done.stdout)[-100:], np.clip(expected, 0, 1), atol=1e-4)


def test_a_method_that_would_overrun_the_blind_test_is_warned_of(tmp_path, monkeypatch, capfd):
    model = api.load_model(MODELS["coulomb"])
    api.export_model(model, tmp_path, format="mcmaster")
    assert "Warning" not in capfd.readouterr().err
    monkeypatch.setattr("common.service.export.mcmaster._TEST_SAMPLES", 1e12)
    api.export_model(model, tmp_path, format="mcmaster")
    assert re.search(r"Warning.*\b360\b", capfd.readouterr().err, re.S)
