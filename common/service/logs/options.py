"""What a user can say about a file that does not say it itself."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Literal, get_args

from common.service.logs.units import CHOICES, conversion
from common.support.errors import InputError, require_type, unknown_name

CurrentSign = Literal["auto", "charge-positive", "discharge-positive"]
DecimalMark = Literal["point", "comma"]
BadRows = Literal["auto", "skip", "keep"]
DateOrder = Literal["day-first", "month-first"]
# As the time column: the rows are counted, `period_s` apart.
BY_PERIOD = "--period-s"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field is the command-line option of the same name, and its help. None: find out."""

    time_column: Annotated[str | None, "The time column's title or number"] = None
    voltage_column: Annotated[str | None, "The voltage column"] = None
    current_column: Annotated[str | None, "The current column"] = None
    temperature_column: Annotated[str | None, "The temperature column"] = None
    soc_column: Annotated[str | None, "The reference SOC column"] = None
    state_column: Annotated[str | None, "The column of step labels, if current has no sign"] = None
    period_s: Annotated[float | None, "The seconds between rows, with no time column"] = None
    time_unit: Annotated[str | None, CHOICES["time"]] = None
    voltage_unit: Annotated[str | None, CHOICES["voltage"]] = None
    current_unit: Annotated[str | None, CHOICES["current"]] = None
    temperature_unit: Annotated[str | None, CHOICES["temperature"]] = None
    soc_unit: Annotated[str | None, CHOICES["soc"]] = None
    current_sign: Annotated[CurrentSign, "What the file counts as positive"] = "auto"
    temperature_c: Annotated[float | None, "A constant temperature, instead of a column"] = None
    decimal: Annotated[DecimalMark | None, "The file's decimal mark"] = None
    date_order: Annotated[DateOrder | None, "For dates such as 01/02/2024"] = None
    encoding: Annotated[str | None, "The file's text encoding, such as cp1251"] = None
    sheet: Annotated[str | None, "Read only this sheet of a workbook, or MAT-file struct"] = None
    bad_rows: Annotated[BadRows, "auto: skip up to 10 %. skip: any. keep: trust glitches"] = "auto"
    battery: Annotated[str | None, "In a log of several batteries, the one to read"] = None

    def check(self) -> None:
        choices = {"current_sign": CurrentSign, "decimal": DecimalMark, "date_order": DateOrder}
        for name, allowed in (choices | {"bad_rows": BadRows}).items():
            if (value := getattr(self, name)) not in (None, *get_args(allowed)):
                raise unknown_name(name, value, get_args(allowed))
        for quantity, units in CHOICES.items():
            if (unit := getattr(self, f"{quantity}_unit")) and conversion(quantity, unit) is None:
                raise InputError(f"--{quantity}-unit takes {units}, not {unit!r}.")
        require_type("period_s", self.period_s, Real | None, "a number")
        if self.period_s is not None and not 0 < self.period_s < math.inf:
            raise InputError(f"--period-s must be above 0, not {self.period_s:g}.")
        if (given_c := self.temperature_c) is not None and not -100 <= given_c <= 200:
            raise InputError(f"--temperature-c takes degrees Celsius, not {given_c}.")
