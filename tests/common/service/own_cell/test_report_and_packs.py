"""What `train` says of a model and its logs, and packs. Simulated, unless marked as measured."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from common.datasets import load, simulated
from common.datasets.registry import A123, LG
from common.service.own_cell import fitness, full_charges, plot
from common.service.own_cell.labelled import LabelOptions, label_logs
from reproductions import api
from tests.common.service.export.compiled import DRIVER_C, built, needs_gcc, rows_of, through
from tests.common.service.own_cell.test_own_cell import TRAINED, as_log, charge_then_discharge


def drives(temperatures_c=(25, 25, 25), with_soc=True):
    runs = map(simulated.run, ("DST", "US06", "FUDS"), temperatures_c)
    return [as_log(run, with_soc, f"{run.profile}.csv") for run in runs]


def warnings(logs, capacity_ah=2.0, refit=False, **options):
    labelled = label_logs(logs, LabelOptions(capacity_ah=capacity_ah, **options), True)
    return " ".join(fitness.warnings_on(labelled, refit))


def test_the_report_leads_with_the_error_in_service_and_is_stored(tmp_path):
    trained = api.train(drives(), method="coulomb", capacity_ah=2)
    trained.model.save(tmp_path)
    report = json.loads((tmp_path / "card.json").read_text())["report"]
    assert report == trained.report == api.load_model(tmp_path).report and trained.warnings == []
    assert report["in_service"]["rmse"] > 5 * trained.errors["rmse"]
    # Counting gains 0.05 C for the rest of the run, and the two directions straddle its own error.
    drift = 0.05 * (len(drives()[-1]) - 2000) / 3600 / np.sqrt(3)
    assert report["scenarios"]["mid-offset"]["rmse"] >= 0.95 * drift


def test_refit_learns_from_the_held_out_log_and_keeps_its_honest_figures():
    held, refitted = (
        api.train(drives((25, 25, 0)), method="coulomb", capacity_ah=2, refit=refit, period_s=10)
        for refit in (False, True)
    )
    assert (len(held.model.domain.runs), len(refitted.model.domain.runs)) == (2, 3)
    assert refitted.errors == held.errors and refitted.report["refitted"]
    assert refitted.held_out and refitted.model.domain.period_s == 10
    assert re.search("temperatures of .* --no-refit", held.warnings[0])


def test_a_capacity_that_does_not_fit_is_warned_of():
    assert warnings(drives(with_soc=False), initial_soc=1) == ""
    for typed_ah in (20, 4):
        found = warnings(drives(with_soc=False), typed_ah, initial_soc=1)
        assert float(re.search(r"fits about ([\d.]+) Ah", found)[1]) == pytest.approx(2, rel=0.2)
    assert " 2 Ah" in warnings(drives(), 2.4)


def test_a_label_that_drifts_is_warned_of():
    drifting = [replace(log, soc=log.soc + 0.12 * np.linspace(0, 1, len(log))) for log in drives()]
    assert " 12 points" in warnings(drifting)
    logs, rows = drives(with_soc=False), np.r_[np.zeros(700, int), 1:3000]
    rested = [
        api.Log(
            log.name,
            np.arange(len(rows)),
            np.where(rows, log.voltage_v[rows], 4.19),
            log.current_a[rows] * (rows > 0),
        )
        for log in logs
    ]
    assert warnings(rested, initial_soc=1) == ""
    assert "rested" in warnings(rested, initial_soc=[1, 0.9, 1])


def test_steady_loads_alone_are_warned_of():
    assert "steady" in warnings([charge_then_discharge()])


@pytest.mark.measured(A123, LG)
@pytest.mark.slow
def test_the_sound_logs_of_all_four_data_sets_get_no_warning():
    lg, panasonic = load.lg_hg2(), load.panasonic()
    sets = [[load.calce_a123(profile, t) for profile in ("DST", "US06", "FUDS")] for t in (25,)]
    sets += [
        [load.calce_inr(profile, t, start) for profile in ("DST", "US06", "FUDS")]
        for t in (0, 25, 45)
        for start in (80, 50)
    ]
    for runs in (lg, panasonic):
        sets += [
            [run for run in runs if run.temperature_c == t]
            for t in {r.temperature_c for r in runs} - {None}
        ]
    for runs in sets:
        assert warnings([as_log(run, name=run.name) for run in runs], runs[0].capacity_ah) == ""


@pytest.mark.parametrize("fault", ["noise", "glitch", "float"])
def test_a_full_charge_is_found_despite(fault):
    log, rng = charge_then_discharge().measurements(25), np.random.default_rng(0)
    if fault == "noise":
        log.voltage_v[:] += rng.normal(0, 0.008, len(log))
        log.current_a[:] += rng.normal(0, 0.01, len(log))
    elif fault == "glitch":
        log.voltage_v[[1450, 2000]] = 4.6
    else:
        log.voltage_v[1500:1560], log.current_a[1500:1560] = 4.1, 0.01
    assert list(full_charges.candidates(log, 2.0, True)) == pytest.approx([1499], abs=15)


SOC_SHIFTS = np.array([0, -0.05, 0, 0.03])


def pack_table(profile, cells=True):
    """Four cells in series, of which the second is low and the fourth is high."""
    run = simulated.run(profile, 25)
    log, soc = run.measurements[500:3000], run.soc[500:3000]
    drop_v = log.voltage_v - simulated.open_circuit_voltage(soc)
    cells_v = [simulated.open_circuit_voltage(soc + shift) + drop_v for shift in SOC_SHIFTS]
    table = {"Time (s)": log.time_s + 900 * (log.time_s > 2000), "Pack Voltage": sum(cells_v)}
    table |= {
        "Pack Current": log.current_a,
        "Temp": log.temperature_c,
        "SOC": soc + SOC_SHIFTS.mean(),
    }
    return pd.DataFrame(table | {f"Cell {k + 1} (V)": v for k, v in enumerate(cells_v) if cells})


@pytest.fixture(scope="module")
def cell_model():
    return api.load_model(TRAINED / "ecm-ukf")


@pytest.mark.parametrize("method", ["ecm-ukf", "fusion"])
@pytest.mark.slow
def test_a_pack_goes_from_train_to_each_cell(method, command, tmp_path):
    for profile in ("DST", "FUDS"):
        pack_table(profile).to_csv(tmp_path / f"{profile}.csv", index=False)
    line = f"train DST.csv --method {method} --capacity-ah 2 --budget quick --epochs 3 -o m"
    command(*line.split())
    assert api.load_model(tmp_path / "m").pack.series == 4
    done = command(
        "estimate", "FUDS.csv", "--model", "m", "--each-cell", "-o", "o.csv", "--plot", "o.png"
    )
    assert "weakest is cell 2" in done.stdout and "strongest is cell 4" in done.stdout
    found, truth = pd.read_csv(tmp_path / "o.csv"), pack_table("FUDS")["SOC"]
    assert (found["State of Charge / 1"] - truth).abs().mean() < 0.015
    apart = [
        (found[f"Cell {k} State of Charge / 1"] - found["State of Charge / 1"]).mean()
        for k in (1, 2, 3, 4)
    ]
    assert apart == pytest.approx(SOC_SHIFTS - SOC_SHIFTS.mean(), abs=0.015)


def test_a_model_of_one_cell_serves_a_pack_only_when_told_its_series(cell_model, tmp_path):
    (table := pack_table("FUDS", cells=False)).to_csv(path := tmp_path / "pack.csv", index=False)
    with pytest.raises(api.InputError, match=r"pack\.csv.*--series: about 4"):
        api.estimate(path, model=cell_model)
    assert np.abs(api.estimate(path, model=cell_model, series=4).soc - table["SOC"]).mean() < 0.015
    with pytest.raises(api.InputError, match="column for each cell"):
        api.estimate(path, model=cell_model, series=4, each_cell=True)
    with pytest.raises(api.InputError, match="--series"):
        api.train(path, method="coulomb", capacity_ah=2, series=40)


@needs_gcc
def test_a_packs_model_takes_the_packs_voltage_or_a_cells_everywhere(tmp_path):
    packs = [replace(log, voltage_v=96 * log.voltage_v) for log in drives()]
    untuned = {"soc_variances_per_s": (1e-9,), "whites": (2.0,), "pairs": (0.1,)}
    model = api.train(packs[0], method="ecm-ukf", capacity_ah=2, settings=untuned).model
    log = packs[0].measurements()[:300]
    expected = model.estimate(replace(log, voltage_v=log.voltage_v / model.pack.voltage_ratio))
    api.export_model(model, tmp_path, format="c")
    streamed = map(model.stream().step, log.time_s, log.voltage_v, log.current_a, log.temperature_c)
    for found in (
        model.estimate(log),
        list(streamed),
        through(built(tmp_path, DRIVER_C), rows_of(log))[:, 0],
    ):
        assert np.clip(found, 0, 1) == pytest.approx(expected.clip(0, 1), abs=1e-3)
    assert expected == pytest.approx(packs[0].soc[:300], abs=0.02)


def test_no_line_crosses_a_gap(cell_model, tmp_path, monkeypatch):
    pack_table("FUDS").to_csv(tmp_path / "pack.csv", index=False)
    log, figures = api.read_log(tmp_path / "pack.csv"), []
    monkeypatch.setattr(plot._Panels, "save", lambda panels, _: figures.append(panels.figure))
    plot.plot_log(log, tmp_path)
    plot.plot_estimate(
        log, api.estimate(log, model=cell_model, each_cell=True), "ecm-ukf", tmp_path
    )
    lines = [line for figure in figures for ax in figure.axes for line in ax.lines]
    assert len(lines) == 11 and all(np.nanmax(np.diff(line.get_xdata())) < 0.1 for line in lines)
