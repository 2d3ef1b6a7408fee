"""What users stored with a release opens in every later one.

`stored/format1` was written at format version 1, and is never regenerated. Its models are tiny, and
were trained on the simulated cell. `stored/format1b` to `format1e` have later methods and
recipes. A new format, method or recipe adds a folder beside them.
"""

import json
import re
import shutil
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from common.estimators.estimate import Start
from common.experiment.comparison import COLUMNS
from common.experiment.results import CLAIM_COLUMNS
from common.experiment.upgrade import upgrade
from common.service.export import litert as export
from common.service.fusion import Fusion
from common.service.fusion.priors import BankNoise
from common.sweeps.job import Job
from reproductions import api
from reproductions.suite import registry
from reproductions.suite.report.build import write_report

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/models/*")), ids=lambda path: path.name)
def test_a_stored_model_gives_the_estimates_that_it_gave(folder):
    then = pd.read_csv(folder.parent.parent / "simulated_estimates.csv")
    log = api.Measurements(then.time_s, then.voltage_v, then.current_a, then.temperature_c)
    model = api.load_model(folder)
    assert model.estimate(log) == pytest.approx(then[folder.name], abs=1e-4)
    assert api.estimate(log, model=model).soc == pytest.approx(then[folder.name], abs=1e-4)


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    children = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, child in children for at, leaf in leaves(child, (*path, key)).items()}


@pytest.mark.parametrize("file", sorted(STORED.glob("*/exports/*")), ids=lambda path: path.stem)
def test_an_export_keeps_every_setting_that_it_had(file, tmp_path, monkeypatch):
    # The conversion is slow, and test_estimators.py holds it to Keras.
    monkeypatch.setattr(export, "_to_litert", lambda _: b"")
    monkeypatch.setattr(export, "_tensor_positions", lambda _: {})
    api.export_model(api.load_model(file.parent.parent / "models" / file.stem), tmp_path)
    then, now = (leaves(json.loads(f.read_text())) for f in (file, tmp_path / "settings.json"))
    assert {path: now.get(path, "absent") for path in then} == pytest.approx(then)


@pytest.mark.parametrize(
    ("model", "released"),
    [
        ("format1/models/fusion", "0x3d441fab"),
        ("format1b/models/ecm-ukf", "0xb6ac9429"),
        ("format1b/models/fusion", "0x8f635e8a"),
        ("format1c/models/fusion", "0x23bdb1e5"),
        ("format1d/models/fusion", "0xb04dfcef"),
        ("format1e/models/fusion", "0xf521b3a4"),
    ],
)
def test_the_c_of_a_stored_model_takes_the_states_that_it_sealed(model, released, tmp_path):
    """The ID covers the constants and the state's layout, and `soc_wake` refuses any other."""
    api.export_model(api.load_model(STORED / model), tmp_path, format="c")
    assert f"#define SOC_MODEL_ID {released}ul" in (tmp_path / "soc_model.h").read_text()


def test_fine_tuning_an_earlier_fusion_gives_todays_recipe(training_runs):
    old = api.load_model(STORED / "format1c/models/fusion")
    job = Job(
        "", type(old), replace(old.settings, epochs=1), 0, training_runs[:1], start=old.to_files()
    )
    tuned = job.method.from_files(job.train().to_files())
    assert type(tuned) is Fusion and tuned.noise.misfit_widening == BankNoise().misfit_widening
    with pytest.raises(api.InputError, match="recipe 1"):
        api.load_model(STORED / "format1/models/fusion").fit(training_runs, warm_start=True)


def test_a_model_of_recipe_4_notices_a_reversed_current(test_run):
    log, model = test_run.measurements[:1500], api.load_model(STORED / "format1d/models/fusion")
    logs = [log, replace(log, current_a=-log.current_a)]
    sound, wrong = (
        each.status & api.Status.MISFIT for each in model.estimates(logs, [Start()] * 2)
    )
    assert wrong[-500:].all() and not sound.any()


def test_a_model_of_a_later_recipe_asks_for_an_upgrade(tmp_path):
    folder = shutil.copytree(STORED / "format1b" / "models" / "coulomb", tmp_path / "model")
    card = json.loads((folder / "card.json").read_text()) | {"recipe_version": 99}
    (folder / "card.json").write_text(json.dumps(card))
    with pytest.raises(api.InputError, match="Upgrade"):
        api.load_model(folder)


def test_every_method_has_a_stored_model():
    assert {folder.name for folder in STORED.glob("*/models/*")} == set(api.METHODS)


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/results/*20*")), ids=lambda p: p.parts[-3])
def test_stored_results_give_a_whole_report(folder, tmp_path):
    write_report(folder.parent, tmp_path, latex=False)
    page = unescape((tmp_path / "index.html").read_text(encoding="utf-8")).replace("\xa0", " ")
    numbers, claims, tried = (
        pd.read_csv(folder / f"{name}.csv", dtype=str)
        for name in ("comparison", "claims", "sensitivity")
    )
    cells = re.findall(r'<td class="paper">(.+?)</td><td class="ours">([\d.]+)', page)
    found = sorted((float(published), float(ours)) for published, ours in cells)
    stored = sorted(numbers[["published", "reproduced"]].astype(float).itertuples(index=False))
    np.testing.assert_allclose(found, stored, atol=0.0051)
    assert [text for text in (*claims["claim"], *tried["reading"]) if text not in page] == []
    assert page.count("data:image/png") > len(list(folder.parent.glob("*/*.png")))
    if (folder.parent / "benchmark").is_dir():
        assert "<td>fusion</td><td>0.37 ★</td>" in page


@pytest.mark.measured
@pytest.mark.parametrize("version", [1, 3])
@pytest.mark.slow
def test_results_of_an_earlier_format_pass_the_check(command, tmp_path, version):
    folder = shutil.copytree(STORED / "format3" / "results" / "ni2020", tmp_path / "ni2020")
    rows = pd.read_csv(folder / "comparison.csv", dtype=str)
    today = pd.read_csv(STORED.parents[1] / "results" / "ni2020" / "comparison.csv", dtype=str)
    moved = ["reproduced", "std", "verdict", "as_printed"]  # That release did not pool the runs.
    rows.assign(**today[moved]).to_csv(folder / "comparison.csv", index=False)
    if version == 1:  # As a comparison that a user kept alone.
        (folder / "run.json").unlink()
        rows = pd.read_csv(folder / "comparison.csv", dtype=str)
        rows.drop(columns=["role", "basis", "as_printed"]).to_csv(folder / "comparison.csv")
    done = command("check", "ni2020", "--results", tmp_path, "--no-train")
    assert f"is of results format {version}" in done.stdout


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/results/*20*")), ids=lambda p: p.parts[-3])
def test_upgraded_results_have_todays_columns_and_all_of_their_own_values(folder):
    for file, columns in (("comparison.csv", COLUMNS), ("claims.csv", CLAIM_COLUMNS)):
        then = pd.read_csv(folder / file, dtype=str, keep_default_na=False)
        now = upgrade(folder / file, registry.paper_folder(folder.name))
        assert list(now) == columns
        assert now[list(then)].to_numpy().tolist() == then.to_numpy().tolist()
        assert file == "claims.csv" or {"proposed", "baseline"} <= set(now["role"])
