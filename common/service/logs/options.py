"""What a user can say about a file that does not say it itself."""

from dataclasses import dataclass
from typing import Literal

CurrentSign = Literal["auto", "charge-positive", "discharge-positive"]
DecimalMark = Literal["point", "comma"]
BadRows = Literal["auto", "skip", "keep"]
DateOrder = Literal["day-first", "month-first"]
# As the time column: the rows are counted, `period_s` apart.
BY_PERIOD = "--period-s"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the command-line option of the same name. None means: find out."""

    time_column: str | None = None
    voltage_column: str | None = None
    current_column: str | None = None
    temperature_column: str | None = None
    soc_column: str | None = None
    # Holds C and D, or "charge" and "discharge", where the current has no sign.
    state_column: str | None = None
    # The interval between the rows of a table that has no time.
    period_s: float | None = None
    time_unit: str | None = None
    voltage_unit: str | None = None
    current_unit: str | None = None
    temperature_unit: str | None = None
    soc_unit: str | None = None
    current_sign: CurrentSign = "auto"
    # A constant temperature, used instead of any column.
    temperature_c: float | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
    # "auto" skips a few bad rows, and "skip" any number. "keep" also takes glitches as true.
    bad_rows: BadRows = "auto"
    # In a log of several batteries, the one to read.
    battery: str | None = None
