"""A table's cells as checked columns in our units."""

import re

import numpy as np
import pandas as pd

from common.errors import InputError
from common.logs import times
from common.logs.cyclers import PLAIN
from common.logs.header import REQUIRED, Column
from common.logs.numbers import tidy, to_numbers
from common.logs.options import ReadOptions
from common.logs.table import Table
from common.logs.units import CHOICES, FACTORS, OURS, conversion, plain

_PLAUSIBLE_C = (-100, 200)
# Without a unit, values above these are more likely mV and mA than V and A.
_LARGEST_UNMARKED = {"voltage": 100, "current": 400}
_LARGEST_FRACTION = 1.5
_UNIX_S, _UNIX_MS, _EXCEL_DAYS = 1e9, 1e11, (20_000, 80_000)
_SUMMARY_ROW = r"(?i)\W*(?:grand |sub)?(?:total|sum|mean|average|min|max)"


class Values:
    """`frame` has a column for each quantity that the table holds, indexed by row number."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._header, self._options, self._decimal = table.header, options, table.decimal
        self._cells = table.cells.dropna(how="all")
        self.notes: list[str] = []
        self.time_is_clock = False
        self.frame = self._required()
        self._cells = self._cells.loc[self.frame.index]
        if options.temperature_c is None:
            for quantity in ("temperature", "ambient"):
                self._add_temperature(quantity)
        if column := self._header.one("soc"):
            self._add_soc(column)
        if column := self._header.one("state"):
            self.frame["state"] = self._cells[column.index]

    def _required(self) -> pd.DataFrame:
        columns = {quantity: self._header.required(quantity) for quantity in REQUIRED}
        frame = pd.DataFrame({"time": self._time(columns["time"])})
        for quantity in ("voltage", "current"):
            frame[quantity] = self._in_our_unit(quantity, columns[quantity])

        frame = frame.drop(self._rows_without_data(frame, list(columns.values())))
        if frame.empty:
            raise InputError("it has a header but no data rows.")
        for quantity, column in columns.items():
            self._refuse_bad(frame[quantity].isna(), column)
        return frame

    def _rows_without_data(self, frame: pd.DataFrame, columns: list[Column]) -> pd.Index:
        """Repeated headers, comments, totals, and a last row that the logger did not finish."""
        flawed = frame[frame.isna().any(axis=1)]
        skip = flawed.isna().all(axis=1)
        raw = self._cells.loc[flawed.index, [column.index for column in columns]]
        skip |= raw.iloc[:, 0].astype("string").str.match(_SUMMARY_ROW, na=False)
        if len(flawed) and len(frame) > 1 and flawed.index[-1] == frame.index[-1]:
            last = self._cells.loc[frame.index[-1]]
            skip.iloc[-1] |= bool(last[last.index >= max(raw.columns)].isna().all())
            skip.iloc[-1] |= bool(pd.isna(raw.iloc[-1, 0]))
        rows = flawed.index[skip.to_numpy(bool)]
        if len(rows):
            listed = ", ".join(map(str, rows[:5])) + ", ..." * (len(rows) > 5)
            self.notes.append(
                f"skipped {len(rows)} row(s) that hold no whole measurement: {listed}"
            )
        return rows

    def _refuse_bad(self, bad: pd.Series, column: Column) -> None:
        if bad.any():
            cell = self._cells[column.index][bad.idxmax()]
            found = (
                "holds no number"
                if pd.isna(cell)
                else f"holds {str(cell)[:40]!r}, which cannot be read"
            )
            others = f" {bad.sum() - 1} later row(s) are bad too." * bool(bad.sum() > 1)
            raise InputError(f"row {bad.idxmax()}: {column.title!r} {found}.{others}")

    def _unit(self, quantity: str, column: Column) -> str:
        unit = getattr(self._options, f"{quantity}_unit") or column.unit
        if unit and conversion(quantity, unit) is None:
            raise InputError(
                f"the unit {unit!r} of {column.title!r} is not known. Give --{quantity}-unit as "
                f"{CHOICES[quantity]}."
            )
        return unit

    def _numbers(self, quantity: str, column: Column) -> tuple[pd.Series, str]:
        """The values and their unit, which may also stand in each cell, as in `3.7 V`."""
        cells, unit = self._cells[column.index], self._unit(quantity, column)
        if cells.dtype.kind not in "fiu" and cells.count():
            text = tidy(cells)
            suffix = re.sub(r"^.*\d", "", text.dropna().iloc[0]) if text.count() else ""
            if plain(suffix) in FACTORS[quantity]:
                cells, unit = text.str.removesuffix(suffix), suffix
        return to_numbers(cells, self._decimal), unit

    def _in_our_unit(self, quantity: str, column: Column) -> pd.Series:
        values, unit = self._numbers(quantity, column)
        limit = _LARGEST_UNMARKED.get(quantity)
        if (
            not unit
            and limit
            and column.name not in ("volts", "amps")
            and self._header.cycler is PLAIN
        ):
            if values.abs().max() > limit:
                raise InputError(
                    f"{column.title!r} has no unit and reaches {values.abs().max():g}. Give "
                    f"--{quantity}-unit as {CHOICES[quantity]}."
                )
            self.notes.append(f"{column.title!r} has no unit, and is taken as {OURS[quantity]}")
        offset, factor = conversion(quantity, unit) or (0, 1)
        return (values - offset) * factor

    def _time(self, column: Column) -> pd.Series:
        cells, options = self._cells[column.index], self._options
        on_clock = column not in self._header.every("time") or options.time_column is not None
        kind = times.kind_of(cells)
        if kind == "duration" and on_clock and (day := self._date_column(column)) is not None:
            kind, cells = "date", day + " " + cells.astype("string").str.strip()
        if kind == "date":
            self.time_is_clock = True
            return times.from_dates(cells, options.date_order)
        if kind == "duration":
            known = conversion("time", options.time_unit or column.unit)
            unit_s = known[1] if known else {"mmss": 1, "hhmm": 60}.get(plain(column.unit))
            seconds = times.from_durations(cells, unit_s)
        else:
            seconds = self._numeric_time(column)
        if self._header.cycler.time_restarts and column.name in ("time", "relativetime"):
            return times.joined_steps(seconds)
        if kind == "duration" and on_clock:
            self.time_is_clock = True
            return times.past_midnight(seconds)
        return seconds

    def _date_column(self, time: Column) -> pd.Series | None:
        """The dates that go with a column of times of day."""
        for column in self._header.every("clock"):
            if column.name == "date" and column != time:
                text = self._cells[column.index].astype("string").str.removesuffix(" 00:00:00")
                if times.kind_of(text) == "date" and not text.str.contains(":", na=False).any():
                    return text.str.strip()
        return None

    def _numeric_time(self, column: Column) -> pd.Series:
        values, unit = self._numbers("time", column)
        if known := conversion("time", unit):
            seconds = values * known[1]
        elif _EXCEL_DAYS[0] < values.min() < _EXCEL_DAYS[1] and values.diff().median() < 0.005:
            if not re.search("date|stamp", column.name):
                raise InputError(
                    f"{column.title!r} may hold seconds or a spreadsheet's dates. Say which with "
                    "--time-unit s or --time-unit d."
                )
            seconds = (values * times.SECONDS_PER_DAY).round(3)
        elif values.min() > _UNIX_MS:  # Milliseconds since 1970, or micro- or nanoseconds.
            seconds = values / 1000 ** np.ceil(np.log10(values.min() / _UNIX_MS) / 3)
        else:
            seconds = values
            if self._header.cycler is PLAIN:
                self.notes.append(f"{column.title!r} has no unit, and is taken as s")
        self.time_is_clock = bool(seconds.min() > _UNIX_S)
        return seconds

    def _optional(self, column: Column, values: pd.Series) -> pd.Series:
        """Empty cells are allowed here, and other text is not."""
        unread = self._cells[column.index][values.isna()]
        self._refuse_bad(tidy(unread).notna(), column)
        return values

    def _add_temperature(self, quantity: str) -> None:
        dead = []
        for column in self._header.every(quantity):
            # Maccor's auxiliary channels may be anything: the next column holds their unit.
            if re.fullmatch(r"aux\d+", column.name) and not (
                column.unit or self._is_celsius(column)
            ):
                continue
            values = self._optional(column, self._in_our_unit("temperature", column))
            plausible = values.between(*_PLAUSIBLE_C)
            if plausible.sum() * 2 > values.count():
                if spoilt := int(values.count() - plausible.sum()):
                    self.notes.append(
                        f"{spoilt} impossible reading(s) of {column.title!r} were left empty"
                    )
                self.frame[quantity] = values.where(plausible)
                return
            if values.between(200, 400).any() and not column.unit:
                raise InputError(
                    f"{column.title!r} has no unit and reaches {values.max():g}. Give "
                    f"--temperature-unit as {CHOICES['temperature']}."
                )
            if values.count():
                dead.append(f"{column.title!r} reads {values.median():.0f} °C")
        if dead:
            self.notes.append(f"{dead[0]}, so it is ignored as a dead probe")

    def _is_celsius(self, column: Column) -> bool:
        beside = self._cells.get(column.index + 1)
        return beside is not None and plain(str(beside.iloc[0])) in ("c", "degc")

    def _add_soc(self, column: Column) -> None:
        values, unit = self._numbers("soc", column)
        if self._optional(column, values).count():
            large = values.max() > _LARGEST_FRACTION
            factor = (conversion("soc", unit) or (0, 0.01 if large else 1))[1]
            if large == (factor == 1) and not self._options.soc_unit:
                raise InputError(
                    f"{column.title!r} reaches {values.max():g}, which does not fit its unit. Give "
                    f"--soc-unit as {CHOICES['soc']}."
                )
            self.frame["soc"] = values * factor
