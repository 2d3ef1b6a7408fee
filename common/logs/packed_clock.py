"""A clock written as one number, such as 609235930 for 9 June at 23:59:30."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from common.logs.times import SECONDS_PER_DAY, past_midnight, since_2000_s

# By the most digits that come before the time of day.
_DATE_FORMS = {0: "", 2: "DD", 4: "MMDD", 6: "YYMMDD", 8: "YYYYMMDD"}
_LEAST_VALID_SHARE = 0.9
_SAMPLED_ROWS = 2000


class Packed(NamedTuple):
    seconds: pd.Series
    form: str


def _days_s(date: pd.Series, form: str) -> pd.Series:
    if form in ("", "DD"):
        # Day 1 follows the last day of whichever month it was.
        ended = date.shift().where(date.diff() < -26).fillna(0).cumsum()
        return (date + ended).where(date < 32) * SECONDS_PER_DAY
    # With no year, take one that has a 29 February only if the log does.
    year = 2004 if (date == 229).any() else 2005
    new_years = (date.diff() < -1000).cumsum()
    full = date + {"MMDD": 10_000 * (year + new_years), "YYMMDD": 20_000_000}.get(form, 0)
    text = full.where(full < 1e8).astype("Int64").astype("string")
    return since_2000_s(pd.to_datetime(text, format="%Y%m%d", errors="coerce"))


def _decoded(numbers: pd.Series, form: str) -> pd.Series:
    hours, minutes, seconds = numbers // 10_000 % 100, numbers // 100 % 100, numbers % 100
    valid = (hours < 24) & (minutes < 60) & (seconds < 60) & (numbers >= 0)
    of_day_s = (3600 * hours + 60 * minutes + seconds).where(valid)
    return of_day_s + _days_s(numbers // 1e6, form) if form else past_midnight(of_day_s)


def from_packed_digits(numbers: pd.Series) -> Packed | None:
    """None unless the digits are valid times, and the steps are more even when read so."""
    head = numbers.dropna().iloc[:_SAMPLED_ROWS]
    digits = len(f"{abs(head.median()) // 1e6:.0f}".lstrip("0"))
    form = next((form for most, form in _DATE_FORMS.items() if digits <= most), None)
    if form is None or len(head) < 4:
        return None
    # A logger that writes ten rows a second passes few minutes in so many rows.
    head = numbers.dropna().iloc[: 50 * _SAMPLED_ROWS] if head.nunique() < len(head) else head
    decoded = _decoded(head, form)
    if decoded.notna().mean() < _LEAST_VALID_SHARE:
        return None
    head, decoded = head[decoded.notna()], decoded.dropna()
    plain, packed = (times.diff()[lambda steps: steps > 0] for times in (head, decoded))
    minutes_passed = int((head // 100).diff().ne(0).sum()) - 1
    if plain.empty or packed.empty or minutes_passed < (1 if "MM" in form else 3):
        return None
    as_number, as_clock = (np.abs(np.log(s / s.median())).mean() for s in (plain, packed))
    # Whole minutes are as even either way, until the hour turns. A valid date then decides.
    is_packed = as_clock < as_number + (1e-9 if "MM" in form and len(head) >= 10 else -1e-9)
    return Packed(_decoded(numbers, form), f"{form}hhmmss") if is_packed else None
