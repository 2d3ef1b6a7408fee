import datetime
import gzip
import io
import zipfile

import numpy as np
import pytest
import scipy.io

from common.service.logs import content
from common.service.logs.bdf import columns_of, write_bdf
from reproductions.api import InputError
from tests.common.service.logs.made_up import workbook

TIME_S, VOLTAGE_V, CURRENT_A = [0, 1.5, 60, 3661], [4.1, 3.95, 4.125, 4.05], [0, -2, 0.5, 0]
CLOCK = ["00:00:00", "00:00:01.5", "00:01:00", "01:01:01"]
START = datetime.datetime(2024, 3, 1, 23, 30)
STAMPS = [START + datetime.timedelta(seconds=s) for s in TIME_S]
MILLI_V, MILLI_A = [1000 * v for v in VOLTAGE_V], [1000 * i for i in CURRENT_A]
SIGNALS = TIME_S, VOLTAGE_V, CURRENT_A


def table(header, *columns, delimiter=","):
    rows = zip(*(columns or SIGNALS), strict=True)
    return "".join(f"{line}\n" for line in [header, *(delimiter.join(map(str, r)) for r in rows)])


def tabbed(header, *columns):
    return table(header.replace(",", "\t"), *columns, delimiter="\t")


def stamped(pattern):
    return table("Timestamp,Voltage,Current", [s.strftime(pattern) for s in STAMPS], *SIGNALS[1:])


CLEAN = table("Time (s),Voltage (V),Current (A)")
GERMAN = table("Zeit [s];Spannung [V];Strom [A]", delimiter=";").replace(".", ",")
ONES = [1] * 4
SAME_AS_CLEAN = {
    "bdf": table("Test Time / s,Voltage / V,Current / A"),
    "bdf names": table("test_time_second,voltage_volt,current_ampere"),
    "arbin": table(
        "Step_Time(s),Test_Time(s),Step_Index,Current(A),Voltage(V),dV/dt(V/s)",
        ONES,
        TIME_S,
        ONES,
        CURRENT_A,
        VOLTAGE_V,
        ONES,
    ),
    "arbin without units": table("Test_Time,Voltage,Current,Step_Index", *SIGNALS, ONES),
    "maccor unsigned": "Today's Date:\t1 May\n"
    + tabbed(
        "Rec#,Cyc#,TestTime,Amp-hr,Amps,Volts,State",
        ONES,
        ONES,
        [f"  0d {c}" for c in CLOCK],
        ONES,
        np.abs(CURRENT_A),
        VOLTAGE_V,
        "RDCR",
    ),
    "maccor minutes": tabbed(
        "Rec#,Cyc#,Test (Min),Step (Min),Volts,Amps",
        ONES,
        ONES,
        [t / 60 for t in TIME_S],
        ONES,
        *SIGNALS[1:],
    ),
    "neware": table(
        "DataPoint,Time,Total Time,Voltage(V),Current(mA)",
        ONES,
        CLOCK[:1] * 4,
        CLOCK,
        VOLTAGE_V,
        MILLI_A,
    ),
    "neware step time": table(
        "Record ID,Time(h:min:s.ms),Vol(mV),Cur(mA)",
        ONES,
        [*CLOCK[:3], "1:01:01"],
        MILLI_V,
        MILLI_A,
    ),
    "neware nested": "Cycle Index,Chg. Cap.(Ah)\n"
    ",Step Index,Step Type,Step Time,End Voltage(V)\n"
    ",,DataPoint,Time,Total Time,Current(A),Voltage(V)\n"
    "1,0.5,1,1,9,9,9,9,9\n,1,Rest,00:00:01,9,9,9\n"
    + "".join(
        f",,1,00:00:00,{t},{i},{v}\n,2,CC,00:00:01,9,9,9\n"
        for t, v, i in zip(CLOCK, *SIGNALS[1:], strict=True)
    ),
    "ec-lab": "EC-Lab ASCII FILE\nNb header lines : 4\n\n"
    + tabbed("time/s,Ewe/V,<I>/mA", TIME_S, VOLTAGE_V, MILLI_A).replace(".", ","),
    "basytec": "~Resultfile\n~\n"
    + tabbed("~Time[h],DataSet,U[V],I[A]", [t / 3600 for t in TIME_S], ONES, *SIGNALS[1:]),
    "digatron": "Nominal Voltage, 3.7\r\n\0\r\n"
    + table("Prog Time,Voltage,Current,\n,[V],[mA],", CLOCK, VOLTAGE_V, MILLI_A, [""] * 4),
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": table(
        "time,voltage,current", *([f'"{x}"'.replace(".", ",") for x in c] for c in SIGNALS)
    ),
    "thousands": table(
        "t/s;U/mV;I/mA",
        ["0", "1,5", "60", "3.661"],
        ["4.100", "3.950", "4.125", "4.050"],
        ["0", "-2.000", "500", "0"],
        delimiter=";",
    ),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": table(
        "Time (s),Voltage (V),Current (µA)", TIME_S, VOLTAGE_V, [1e6 * i for i in CURRENT_A]
    ).encode("cp1252"),
    "capitals": table("TIME (S),VOLTAGE (MV),CURRENT (MA)", TIME_S, MILLI_V, MILLI_A),
    "words for units": table("Time S,Voltage M V,Current in mA", TIME_S, MILLI_V, MILLI_A),
    "title and empty rows": "Time voltage current test\n\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "units twice": CLEAN.replace("\n", "\ns,V,A\n", 1),
    "wide brackets": table(
        "t\uff08s\uff09,U\uff08mV\uff09,I\uff08A\uff09", TIME_S, MILLI_V, CURRENT_A
    ),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "spaces": table("Time (s)  Voltage (V)  Current (A)", delimiter="   "),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "units in the cells": table(
        "time,voltage,current", TIME_S, [f"{v} mV" for v in MILLI_V], CURRENT_A
    ),
    "repeated header and footer": CLEAN.replace("\n60", "\nTime (s),Voltage (V),Current (A)\n60")
    + "Total,16.2,-1.5\nEnd of test\n",
    "unfinished last row": CLEAN + "3662,4.0",
    "iso dates": stamped("%Y-%m-%dT%H:%M:%S.%f"),
    "day first": stamped("%d/%m/%Y %H:%M:%S.%f"),
    "month first": stamped("%m/%d/%Y %I:%M:%S.%f %p"),
    "clock past midnight": stamped("%H:%M:%S.%f"),
    "date and time apart": stamped("%Y-%m-%d,%H:%M:%S.%f").replace("Timestamp", "Date,Time"),
    "unix milliseconds": table(
        "timestamp,voltage,current", [1.7e12 + 1000 * t for t in TIME_S], *SIGNALS[1:]
    ),
    "spreadsheet dates": table(
        "timestamp,voltage,current", [45352 + t / 86400 for t in TIME_S], *SIGNALS[1:]
    ),
    "reversed sign": table("time,voltage,current", TIME_S, VOLTAGE_V, [-i for i in CURRENT_A]),
    "gzip": gzip.compress(CLEAN.encode()),
}


def assert_clean(log):
    np.testing.assert_allclose([log.time_s, log.voltage_v, log.current_a], SIGNALS, atol=1e-6)


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_it_reads_like_the_clean_file(read, name):
    assert_clean(read(SAME_AS_CLEAN[name]))


def test_a_log_split_over_sheets_is_joined(read):
    header, rows = ("Test_Time(s)", "Voltage(V)", "Current(A)"), list(zip(*SIGNALS, strict=True))
    sheets = {
        "Info": [["Report"]],
        "Channel_1": [header, *rows[:2]],
        "Channel_1_2": [header, *rows[2:]],
    }
    assert_clean(read(workbook(**sheets, Statistics_1=[header, rows[0]])))
    two_channels = workbook(A=[header, *rows], B=[header, *rows])
    with pytest.raises(InputError, match="--sheet"):
        read(two_channels)
    assert_clean(read(two_channels, sheet="B"))


@pytest.mark.parametrize("times", [STAMPS, [s - START for s in STAMPS]])
def test_a_workbook_with_real_dates_or_durations(read, times):
    rows = zip(times, *SIGNALS[1:], strict=True)
    assert_clean(read(workbook(data=[("Time", "Voltage", "Current"), *rows])))


def test_a_panasonic_mat_file(read):
    names, buffer = ("Time", "Voltage", "Current", "Battery_Temp_degC"), io.BytesIO()
    meas = dict(zip(names, (*SIGNALS, [21.0] * 4), strict=True)) | {
        "Chamber_Temp_degC": [np.nan] * 4
    }
    scipy.io.savemat(buffer, {"meas": meas}, do_compression=True, oned_as="column")
    log = read(buffer.getvalue())
    assert_clean(log)
    assert log.temperature_c.tolist() == [21] * 4


@pytest.mark.parametrize(
    ("title", "value", "encoding"),
    [
        ("T (°C)", 25, "cp1252"),
        ("T (°C)", 25, "gbk"),
        ("Temp [K]", 298.15, "ascii"),
        ("temp_F", 77, "ascii"),
    ],
)
def test_temperature_units(read, title, value, encoding):
    log = read(
        table(f"time,voltage,current,{title}", *SIGNALS, [value, "", value, value]).encode(encoding)
    )
    assert log.measurements().temperature_c == pytest.approx([25] * 4)


def test_a_dead_probe_gives_way_to_the_next(read):
    log = read(table("time,voltage,current,T1 (C),T2 (C)", *SIGNALS, [-2500] * 4, [30] * 4))
    assert log.temperature_c.tolist() == [30] * 4


@pytest.mark.parametrize(
    ("title", "value"), [("SOC", 0.8), ("SOC", 80), ("SOC (%)", 80), ("SOC", "80%")]
)
def test_soc_units(read, title, value):
    assert read(table(f"time,voltage,current,{title}", *SIGNALS, [value] * 4)).soc == pytest.approx(
        0.8
    )


UNSIGNED = table(
    "time,voltage,current,what",
    range(9),
    [3.7, 3.6, 3.7, 3.8] * 2 + [3.7],
    [0, 1] * 4 + [0],
    "RDRCRDRCR",
)
AMBIGUOUS = [
    (table("time,voltage,current", TIME_S, [350] * 4, CURRENT_A), {"voltage_unit": "mV"}),
    (table("time,voltage,current", TIME_S, VOLTAGE_V, MILLI_A), {"current_unit": "mA"}),
    (table("time,probe,current"), {"voltage_column": "PROBE"}),
    (table("time,voltage,current,voltage", *SIGNALS, ONES), {"voltage_column": "2"}),
    (table("time,voltage (kV),current"), {"voltage_unit": "V"}),
    (
        table("time,voltage,current", ["0:00", "0:01", "1:00", "61:01"], *SIGNALS[1:]),
        {"time_unit": "s"},
    ),
    (tabbed("time,voltage,current", [0, 1], ["4,100", "3,950"], [0, 0]), {"decimal": "comma"}),
    (
        table("date,voltage,current", ["01/02/2024", "01/03/2024"], [4, 4], [0, 0]),
        {"date_order": "day-first"},
    ),
    (UNSIGNED, {"state_column": "what"}),
]


@pytest.mark.parametrize(("text", "options"), AMBIGUOUS)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, options):
    with pytest.raises(InputError, match=rf"log\.csv: .*--{next(iter(options)).replace('_', '-')}"):
        read(text)
    assert len(read(text, **options)) == text.count("\n") - 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("title\n\n" + CLEAN.replace("3.95", "#REF!"), r"row 5: 'Voltage \(V\)' holds '#REF!'"),
        (CLEAN.replace("3.95", ""), "row 3: .* holds no number"),
        (CLEAN.replace("3.95", "inf"), "row 3"),
        (CLEAN.replace("\n60", "\n1"), "row 4: time runs backwards"),
        (CLEAN.replace("3.95", "3,95"), "row 3 has more values"),
        (CLEAN.replace("3.95", '"3.95'), "quotation mark"),
        ("", "empty"),
        ("time,voltage,current\n", "no data rows"),
        ("1,2,3\n4,5,6\n", "no header"),
        (bytes(range(256)) * 9, "binary file"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (workbook(a=[[1]])[:900], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_bad_file_gets_its_name_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"log\.csv: .*({cause})"):
        read(text)


def test_a_stated_sign_is_obeyed(read):
    assert read(CLEAN, current_sign="discharge-positive").current_a.tolist() == [0, 2, -0.5, 0]
    assert read(SAME_AS_CLEAN["reversed sign"], current_sign="charge-positive").current_a[1] == 2


def test_limits_hold_for_files_and_for_what_archives_unpack_to(read, monkeypatch):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", CLEAN + " " * 10_000)
    assert_clean(read(buffer.getvalue()))
    monkeypatch.setattr(content, "MAX_BYTES", 9000)
    monkeypatch.setattr(content, "MAX_DOCUMENT_BYTES", 9000)
    big = CLEAN.encode() + b" " * 10_000
    for too_large in (big, gzip.compress(big), buffer.getvalue(), workbook(a=[["x" * 9000]])):
        with pytest.raises(InputError, match="which is the limit"):
            read(too_large)
    monkeypatch.setattr(content, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="more than 3 rows"):
        read(CLEAN)


def test_bdf_is_a_fixed_point(read):
    def converted(text):
        output = io.StringIO()
        write_bdf(columns_of(read(text)), output)
        return output.getvalue()

    once = converted(
        table("time,voltage,current,temp,soc", *SIGNALS, [20, "", 21, 22], [1, 0.9, 0.8, 0.7])
    )
    assert once.splitlines()[:3] == [
        "Test Time / s,Voltage / V,Current / A,Surface Temperature / degC,State of Charge / 1",
        "0,4.1,0,20,1",
        "1.5,3.95,-2,,0.9",
    ]
    assert converted(once) == once
