"""One made-up test of a 3 Ah cell, and ways to write it down."""

import datetime
import io

import numpy as np
import openpyxl
import scipy.signal

TIME_S = 30.0 * np.arange(40)
STEP = np.repeat([1, 2, 3, 4, 5], [4, 14, 5, 12, 5])
CURRENT_A = np.array([0, -3, 0, 1.5, 0])[STEP - 1]
NET_AH = np.cumsum(CURRENT_A) * 30 / 3600
VOLTAGE_V = (3.9 + 0.25 * NET_AH + 0.03 * CURRENT_A).round(5)
TEMPERATURE_C = (22 + TIME_S / 300).round(2)
STEP_TIME_S = TIME_S - TIME_S[np.searchsorted(STEP, STEP)] + 30
CHARGED_AH, DISCHARGED_AH = (np.cumsum(np.maximum(s * CURRENT_A, 0)) / 120 for s in (1, -1))
LABELS = np.array(["Rest", "CC DChg", "Rest", "CC Chg", "Rest"])[STEP - 1]
NICKEL = (0, 0.05, 0.5, 1), (3.1, 3.45, 3.72, 4.19)
LFP = (0, 0.08, 0.3, 0.97, 1), (2.7, 3.19, 3.28, 3.33, 3.5)
CLEAN = {"Time (s)": TIME_S, "Voltage (V)": VOLTAGE_V, "Current (A)": CURRENT_A}
SIGNALS = {"Voltage (V)": VOLTAGE_V, "Current (A)": CURRENT_A}


def cell(current_a, step_s=10.0, start_soc=1.0, curve=NICKEL, ohms=0.04):
    """A 2 Ah cell with a knee and one RC pair: (time, voltage, current, SOC)."""
    current_a = np.asarray(current_a, float)
    soc, decay = start_soc + np.cumsum(current_a) * step_s / 7200, np.exp(-step_s / 40)
    slow_a = scipy.signal.lfilter([1 - decay], [1, -decay], current_a)
    drop_v = ohms * (current_a + slow_a * (0.5 + 8 * np.exp(-soc / 0.03)))
    return step_s * np.arange(len(soc)), (np.interp(soc, *curve) + drop_v).round(4), current_a, soc


def stamps(start="2024-05-06 09:00:00", pattern="%Y-%m-%d %H:%M:%S", time_s=TIME_S):
    first = datetime.datetime.fromisoformat(start)
    return [(first + datetime.timedelta(seconds=float(s))).strftime(pattern) for s in time_s]


def rows(columns):
    values = (np.asarray(column).tolist() for column in columns.values())
    return [list(columns), *map(list, zip(*values, strict=True))]


def csv(columns, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows(columns))


def assert_read_right(log, time_s=TIME_S):
    found = [log.time_s - log.time_s[0], log.voltage_v, log.current_a]
    np.testing.assert_allclose(found, [time_s, VOLTAGE_V, CURRENT_A], atol=2e-3)


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()
