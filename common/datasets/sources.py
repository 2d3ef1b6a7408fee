"""An experiment's `self.data`: the measured cells, or their simulated stand-in.

Each data set takes a `label`, and a `period_s`, where None is as logged. docs/data.md defines both.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Literal, TypeVar, cast

from common.datasets import calce_a123, calce_inr, panasonic, polisoc, simulated
from common.datasets.folder import DataFolder
from common.datasets.labels import Label, at_period, require_label
from common.datasets.lg_hg2 import TEST_PROFILES, Cycle, all_cycles
from common.measurements import Array, Measurements, Run
from common.support.console import say
from common.support.errors import MissingDataError, UnreadableDataError

A123Files = Literal["any", "extracts", "none"]
_Read = TypeVar("_Read")


class _Source(ABC):
    @abstractmethod
    def lg(self, *, label: Label = "from-full", period_s: float | None = 1.0) -> list[Cycle]:
        """The LG cell's drives and charges apart, as the benchmark needs them."""

    def lg_hg2(
        self, *, charges: bool = True, label: Label = "from-full", period_s: float | None = 1.0
    ) -> list[Run]:
        cycles = self.lg(label=label, period_s=period_s)
        return [cycle.whole() if charges else cycle.drive for cycle in cycles]


class MeasuredData(_Source):
    kind: Literal["measured"] = "measured"

    def __init__(self, folder: DataFolder, a123_files: A123Files = "any") -> None:
        self.folder, self._a123_files = folder, a123_files
        self._said: set[str] = set()
        self._read: dict[tuple[Any, ...], Any] = {}

    def _once(self, read: Callable[..., _Read], *arguments: Any) -> _Read:
        """Each variant of a sweep asks for the same runs."""
        if (read, *arguments) not in self._read:
            self._read[read, *arguments] = read(self.folder, *arguments)
        return cast(_Read, self._read[read, *arguments])

    def checksums(self) -> dict[str, str]:
        return dict(sorted(self.folder.used.items()))

    def inr(
        self,
        profile: str,
        temperature_c: int,
        start_percent: int = 80,
        label: Label = "from-full",
        *,
        period_s: float | None = None,
    ) -> Run:
        test = profile, temperature_c, start_percent
        return self._once(calce_inr.drive_cycle, *test, label, period_s)

    def inr_whole_test(self, profile: str, start_percent: int) -> tuple[Measurements, Array]:
        """A 25 °C test with its charge and rests, and its `from-full` SOC."""
        test, since_full_ah = self._once(calce_inr.whole_test, profile, start_percent)
        return test, 1 + since_full_ah / calce_inr.CAPACITY_AH

    def inr_capacity_test(self) -> Measurements:
        return self._once(calce_inr.capacity_test)

    def inr_slow_charge(self) -> Run:
        return self._once(calce_inr.slow_charge)

    def panasonic(self, *, label: Label = "from-full", period_s: float | None = 1.0) -> list[Run]:
        return self._once(panasonic.all_runs, label, period_s)

    def lg(self, *, label: Label = "from-full", period_s: float | None = 1.0) -> list[Cycle]:
        return all_cycles(self.folder, label, period_s)

    def polisoc(
        self, cell: str, *, label: Label = "from-full", period_s: float | None = 1.0
    ) -> list[Run]:
        return polisoc.runs(self.folder, cell, label, period_s)

    def a123(
        self,
        profile: str,
        temperature_c: int,
        *,
        label: Label = "from-full",
        period_s: float | None = None,
    ) -> Run | None:
        """The run, or None where its file cannot be had: the A123 data is optional."""
        if self._a123_files == "none":
            return None
        try:
            options = label, period_s, self._a123_files == "extracts"
            return self._once(calce_a123.run, profile, temperature_c, *options)
        except MissingDataError as error:
            if not (self.folder.offline or calce_a123.has_extracts(self.folder)):
                self._say_once(f"Going on without an A123 file: {error}")
        except UnreadableDataError as error:
            self._say_once(f"Going on without the rows that need this A123 run: {error}")
        return None

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(message)


def _stand_in(run: Run, label: Label, period_s: float | None) -> Run:
    """A simulated cell's true SOC is known, so that serves as every label."""
    require_label(label)
    return run if period_s == run.measurements.period_s() else at_period(run, period_s)


class SimulatedData(_Source):
    kind: Literal["simulated"] = "simulated"

    def checksums(self) -> dict[str, str]:
        return {}

    def inr(
        self,
        profile: str,
        temperature_c: int,
        start_percent: int = 80,
        label: Label = "from-full",
        *,
        period_s: float | None = None,
    ) -> Run:
        run = simulated.run(profile, temperature_c, start_percent / 100)
        return _stand_in(run, label, period_s)

    def inr_whole_test(self, profile: str, start_percent: int) -> tuple[Measurements, Array]:
        run = simulated.run(profile, 25, start_percent / 100)
        return run.measurements, run.soc

    def inr_capacity_test(self) -> Measurements:
        return simulated.run("OCV-discharge", 25).measurements

    def inr_slow_charge(self) -> Run:
        return simulated.run("OCV-charge", 25)

    def panasonic(self, *, label: Label = "from-full", period_s: float | None = 1.0) -> list[Run]:
        profiles = (*panasonic.TEST_PROFILES, "Cycle_3", "US06", "UDDS", "LA92", "HWFET")
        runs = [simulated.run(p, t) for t in panasonic.TEMPERATURES_C for p in profiles]
        runs.append(simulated.run(f"{panasonic.RISING}_Cycle_1", 10, warming_c=14))
        return [_stand_in(run, label, period_s) for run in runs]

    def lg(self, *, label: Label = "from-full", period_s: float | None = 1.0) -> list[Cycle]:
        profiles = (*TEST_PROFILES, "HWFET", "Mixed1", "Mixed2")
        drives = [simulated.run(p, t) for t in (0, 10, 25) for p in profiles]
        pairs = [(drive, simulated.charge_after(drive)) for drive in drives]
        return [Cycle(*(_stand_in(run, label, period_s) for run in pair)) for pair in pairs]

    def polisoc(
        self, cell: str, *, label: Label = "from-full", period_s: float | None = 1.0
    ) -> list[Run]:
        """There is one simulated cell, so the twins differ only in their loads."""
        runs = [simulated.run(f"{cell} {p}", t) for p in ("DST", "DriveCycle") for t in (5, 20)]
        return [_stand_in(run, label, period_s) for run in runs]

    def a123(
        self,
        profile: str,
        temperature_c: int,
        *,
        label: Label = "from-full",
        period_s: float | None = None,
    ) -> Run | None:
        return _stand_in(simulated.run(profile, temperature_c), label, period_s)


Data = MeasuredData | SimulatedData


def a123_workbook(profile: str, temperature_c: int) -> str:
    return calce_a123.workbook_entry(profile, temperature_c).file
