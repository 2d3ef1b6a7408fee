"""A time column as seconds: numbers, durations, times of day or dates."""

import re
import warnings

import numpy as np
import pandas as pd

from common.service.logs.options import DateOrder
from common.support.errors import InputError

SECONDS_PER_DAY = 86400
_DURATION = (
    r"(?:(?P<d>\d+)(?:\s*(?:d|days?),?\s*|[.:](?=\d+:\d+:)))?"
    r"(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d+(?:[.,]\d*)?(?:e-?\d+)?)\s*(?P<half>[ap]m)?"
)
_PADDING = r" *(:) +|([-/]) +"
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}|[A-Za-z]{3}.*\d\d|\d{8}T\d")


def with_usual_clocks(cells: pd.Series, may_be_dates: bool) -> pd.Series:
    """Writes `9: 0: 0` and 09.00.00 as times, and a spreadsheet's 1900-01-01 06:00 as 30 h."""
    if cells.dtype.kind in "fiuM":
        return cells
    text = cells.astype("string").str.strip()
    sample = text.dropna().iloc[:50]
    if any(re.search(_PADDING, cell) for cell in text.dropna().iloc[:: len(text) // 997 + 1]):
        text = text.str.replace(_PADDING, r"\1\2", regex=True)
    dotted = r"(\d[ T]+)" if may_be_dates else r"(\d[ T]+|^)"
    dotted += r"(\d{1,2})\.(\d\d)\.(\d\d(?:[.,]\d+)?(?: ?[AaPp][Mm])?)$"
    if any(re.search(dotted, cell) for cell in sample):
        text = text.str.replace(dotted, r"\1\2:\3:\4", regex=True)
    early = text.str.match(r"(1899|1900|1904)-\d\d-\d\d", na=False)
    if early.any():
        dates = pd.to_datetime(text[early].str[:10], errors="coerce")
        # Spreadsheets count a 29 February 1900 that never was, or else count from 1904.
        days = (dates - pd.Timestamp(1899, 12, 31)).dt.days + (dates > "1900-02-28")
        days = days.where(dates.dt.year < 1904, (dates - pd.Timestamp(1904, 1, 1)).dt.days)
        clock = text[early].str[11:].replace("", "00:00:00")
        text[early] = days.clip(lower=0).astype("Int64").astype("string") + "d " + clock
    return text


def since_2000_s(stamps: pd.Series) -> pd.Series:
    return (stamps - pd.Timestamp(2000, 1, 1, tz=stamps.dt.tz)).dt.total_seconds()


def kind_of(cells: pd.Series) -> str:
    """ "date", "duration" or "number", by what most of the first cells look like."""
    if cells.dtype.kind in "fiu":
        return "number"
    if cells.dtype.kind == "M":
        return "date"
    sample = [str(cell).strip().lower() for cell in cells.dropna().iloc[:50]]
    if sum(bool(re.fullmatch(_DURATION, cell)) for cell in sample) * 2 > len(sample):
        return "duration"
    dated = sum(bool(_DATE.search(cell.upper())) for cell in sample)
    return "date" if dated * 2 > len(sample) else "number"


def from_durations(cells: pd.Series, unit_s: float | None) -> pd.Series:
    """`1:02:03.4`, `0d 01:02:3`, `1:02:03 PM`. `unit_s` is that of the last field, if known."""
    parts = cells.astype("string").str.strip().str.lower().str.extract(f"^{_DURATION}$")
    days, hours, minutes = (parts[name].astype(float) for name in "dhm")
    seconds = parts["s"].str.replace(",", ".").astype(float)
    short = seconds.notna() & hours.isna()
    if short.sum() == seconds.count() and (seconds[short] % 1 == 0).all():
        if unit_s is None:
            raise InputError(
                f"row {short.idxmax()}: {cells[short.idxmax()]!r} may be minutes and seconds, or "
                "hours and minutes. Say which with --time-unit s or --time-unit min."
            )
        if unit_s == 60:
            hours, minutes, seconds = minutes, seconds, 0 * seconds
    half = parts["half"].fillna("")
    hours = hours.fillna(0).where(half == "", hours % 12 + 12 * (half == "pm").astype(int))
    return days.fillna(0) * SECONDS_PER_DAY + hours * 3600 + minutes * 60 + seconds


def past_midnight(time_s: pd.Series) -> pd.Series:
    """Times of day, with a day added wherever the clock wraps."""
    stray = (time_s == 0) & (time_s.where(time_s > 0).ffill() < 23 * 3600)
    wraps = time_s.mask(stray).ffill().diff() < -SECONDS_PER_DAY / 2
    return time_s + SECONDS_PER_DAY * wraps.cumsum() * ~stray * (time_s.max() < SECONDS_PER_DAY)


def _parse_dates(text: pd.Series, day_first: bool | None) -> pd.Series:
    if day_first is not None:  # Put in ISO order, so that no row is read the other way round.
        numeric = text.str.extract(r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)(?!\d),?(.*)$")
        day, month = (numeric[0], numeric[1]) if day_first else (numeric[1], numeric[0])
        year = numeric[2].where(numeric[2].str.len() == 4, "20" + numeric[2])
        text = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + numeric[3]
    text = text.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    stamps = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    seconds = since_2000_s(stamps)
    # The slow parser gets the rest, except dates that this order has made impossible.
    rest = seconds.isna() & text.notna() & ~text.str.match(r"\d{4}-(?:1[3-9]|[23]\d)", na=False)
    if rest.any():
        with warnings.catch_warnings(action="ignore"):
            stamps = pd.to_datetime(text[rest], format="mixed", errors="coerce", utc=True)
        seconds = seconds.fillna(since_2000_s(stamps))
    return seconds


def from_dates(cells: pd.Series, order: DateOrder | None) -> pd.Series:
    if cells.dtype.kind == "M":
        return since_2000_s(cells)
    text = cells.astype("string").str.strip()
    if not text.str.match(r"\d{1,2}[-/.]\d{1,2}[-/.]", na=False).any():
        return _parse_dates(text, None)
    if order:
        return _parse_dates(text, order == "day-first")

    def flaws(seconds: pd.Series) -> tuple[int, int]:
        return int(seconds.isna().sum()), int((seconds.dropna().diff() < 0).sum())

    day_first, month_first = _parse_dates(text, True), _parse_dates(text, False)
    if flaws(day_first) != flaws(month_first):
        return min(day_first, month_first, key=flaws)
    differs = ~np.isclose(day_first.diff().fillna(0), month_first.diff().fillna(0), atol=1e-3)
    # Midnight passing between two samples, and not a pause of a month, settles it too.
    for seconds in (day_first, month_first):
        if differs.any() and seconds.diff()[differs].max() < SECONDS_PER_DAY:
            return seconds
    dotted = text.str.match(r"\d{1,2}\.\d{1,2}\.", na=False).any()  # Only ever day first.
    if differs.any() and not dotted:
        row = cells.index[differs.argmax()]
        raise InputError(
            f"row {row}: {text[row]!r} may have the day or the month first. Say which with "
            "--date-order day-first or --date-order month-first."
        )
    return day_first


def _unpacked(numbers: pd.Series, form: str) -> pd.Series:
    date, hours, minutes = numbers // 1e6, numbers // 1e4 % 100, numbers // 100 % 100
    valid = (hours < 24) & (minutes < 60) & (numbers % 100 < 60) & (numbers >= 0)
    of_day_s = (3600 * hours + 60 * minutes + numbers % 100).where(valid)
    if "MM" not in form:  # Day 1 follows the last day of whichever month it was.
        days = date.diff().where(lambda days: days > -27, 1).cumsum().where(date < 32)
        return of_day_s + days * SECONDS_PER_DAY if form else past_midnight(of_day_s)
    # With no year, take one that has a 29 February only if the log does.
    years = 2005 - (date == 229).any() + (date.diff() < -1000).cumsum()
    date += {"MMDD": 10_000 * years, "YYMMDD": 20_000_000}.get(form, 0)
    text = date.where(date < 1e8).astype("Int64").astype("string")
    return of_day_s + since_2000_s(pd.to_datetime(text, format="%Y%m%d", errors="coerce"))


def from_packed_digits(numbers: pd.Series) -> tuple[pd.Series, str] | None:
    """A clock such as 609235930 for 9 June at 23:59:30, with its form. None unless the digits are
    valid times, and the steps are more even when read so."""
    head = numbers.dropna().iloc[:100_000].drop_duplicates().iloc[:2000]
    digits = len(f"{abs(head.median()) // 1e6:.0f}".lstrip("0"))
    form = next((f for f in ("", "DD", "MMDD", "YYMMDD", "YYYYMMDD") if digits <= len(f)), None)
    if form is None or len(head) < 4 or (clock := _unpacked(head, form)).notna().mean() < 0.9:
        return None
    steps = [times[clock.notna()].diff()[lambda steps: steps > 0] for times in (head, clock)]
    if min(map(len, steps)) == 0 or (head // 100).nunique() < (2 if "MM" in form else 4):
        return None
    as_number, as_clock = (np.abs(np.log(s / s.median())).mean() for s in steps)
    # Whole minutes are as even either way, until the hour turns. A valid date then decides.
    is_packed = as_clock < as_number + (1e-9 if "MM" in form and len(head) >= 10 else -1e-9)
    return (_unpacked(numbers, form), f"{form}hhmmss") if is_packed else None
