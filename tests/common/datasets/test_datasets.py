import numpy as np
import pandas as pd
import pytest

from common.datasets import calce_a123, lg_hg2, panasonic
from common.datasets.folder import DataFolder
from common.datasets.registry import A123, LG, POLISOC
from common.datasets.sources import MeasuredData
from common.support.errors import InputError


@pytest.mark.parametrize(
    ("profile", "temperature_c", "name"),
    [
        ("DST", -10, "FUDS-N10-"),
        ("FUDS", 0, "FUDS-0-"),
        ("OCV-discharge", -10, "OCV-10-20120629"),
        ("OCV-discharge", 10, "OCV10-20120611"),
        ("OCV-charge", 25, "OCV-25-"),
    ],
)
def test_a123_workbook_names(profile, temperature_c, name):
    assert name in calce_a123.workbook_entry(profile, temperature_c).file


@pytest.mark.parametrize("copied", [slice(0), slice(2), slice(None)])
def test_an_official_a123_workbook_is_cut_by_step_and_preferred(tmp_path, monkeypatch, copied):
    steps = [4, 8, 8, 9, 12, 16, 24, 24]
    table = pd.DataFrame(
        {"Test_Time(s)": 360.0 * np.arange(8), "Step_Index": steps, "Voltage(V)": 3.3}
        | {"Current(A)": [1, -1.1, -1.1, -2.2, 1, -1, 1, 1], "Temperature (C)_1": 1.5}
    )
    path = tmp_path / A123 / calce_a123.workbook_entry("DST", 0).file
    path.parent.mkdir()
    with pd.ExcelWriter(path) as workbook:
        pd.DataFrame({"Test": ["A1-007"]}).to_excel(workbook, sheet_name="Info")
        table.iloc[:, copied].to_excel(workbook, sheet_name="Sheet1", index=False)
        table[:2].to_excel(workbook, sheet_name="Channel_1-006", index=False)
        table[2:].to_excel(workbook, sheet_name="Channel_1-006_2", index=False)
    (path.parent / "A1-007_FUDS_0C.bdf.csv").touch()
    monkeypatch.setattr(DataFolder, "verified", DataFolder.locate)
    run = calce_a123.run(DataFolder(tmp_path, offline=True), "DST", 0)
    assert run.soc == pytest.approx([1, 0.9, 0.7])
    assert run.measurements.temperature_c.tolist() == [1.5] * 3
    with pytest.raises(InputError, match="do not hold the FUDS run"):
        calce_a123.run(DataFolder(tmp_path, offline=True), "FUDS", 0)
    # What cannot be read costs only its own run.
    data = MeasuredData(DataFolder(tmp_path, offline=True))
    assert data.a123("FUDS", 0) is None and len(data.a123("DST", 0)) == 3
    path.with_name(calce_a123.workbook_entry("DST", 25).file).write_bytes(b"no workbook")
    assert data.a123("DST", 25) is None


def test_absent_a123_files_are_not_an_error(tmp_path):
    assert MeasuredData(DataFolder(tmp_path, offline=True)).a123("DST", 25) is None


@pytest.mark.measured
@pytest.mark.parametrize(("temperature_c", "taken_ah"), [(0, 0.361), (25, 0.400)])
def test_calce_labels_follow_the_current(measured, temperature_c, taken_ah):
    run = measured.inr("FUDS", temperature_c, 80, "from-full")
    assert run.soc[0] == pytest.approx(1 - taken_ah / 2, abs=0.001)
    assert run.soc == pytest.approx(run.soc[0] + run.measurements.charge_ah() / 2, abs=0.004)


@pytest.mark.measured
@pytest.mark.slow
def test_panasonic_runs_are_at_1_hz_with_their_charge_and_without_the_cooling(measured):
    runs = measured.panasonic()
    assert [len(part) for part in panasonic.split(runs)] == [20, 10]
    for run in runs:
        log = run.measurements
        assert np.diff(log.time_s) == pytest.approx(1)
        assert run.soc == pytest.approx(1 + log.charge_ah() / 2.9, abs=0.003)
        assert np.abs(log.current_a[:60]).max() > 0


@pytest.mark.measured(LG)
@pytest.mark.slow
def test_each_lg_charge_joins_its_drive_and_ends_full(measured):
    cycles = measured.lg()
    assert [len(part) for part in lg_hg2.split(cycles)] == [45, 17]
    assert [cycle.drive.name for cycle in cycles if not cycle.charge] == ["LG Mixed3 40 °C"]
    for drive, *charges in (cycle.parts for cycle in cycles):
        assert drive.soc == pytest.approx(1 + drive.measurements.charge_ah() / 3, abs=0.004)
        for charge in charges:
            log = charge.measurements
            assert log.voltage_v[0] == pytest.approx(drive.measurements.voltage_v[-1], abs=0.02)
            assert charge.soc[[0, -1]] == pytest.approx([drive.soc[-1], 1])
            assert 0 < drive.soc[-1] + log.charge_ah()[-1] / 3 - 1 < 0.016
            assert (
                log.voltage_v.min() > 3 and log.current_a.min() >= 0 and log.current_a.max() < 3.2
            )


@pytest.mark.measured(POLISOC)
def test_both_polisoc_cells_give_about_their_rated_capacity_when_warm(measured):
    first, second = map(measured.polisoc, ("LFP10", "LFP11"))
    assert [len(first), len(second), len({run.name for run in first + second})] == [17, 11, 28]
    for run in first + second:
        log = run.measurements
        assert log.temperature_c[0] == pytest.approx(run.temperature_c, abs=2.5)
        if run.temperature_c >= 20 and log.voltage_v.min() < 2.6:
            assert run.soc[-1] == pytest.approx(0, abs=0.07)
