"""The measured cells and their simulated stand-in, behind one set of methods."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar, cast

from common.datasets import calce_a123, calce_inr, lg_hg2, panasonic, polisoc, simulated
from common.datasets.calce_inr import Label
from common.datasets.folder import DataFolder
from common.measurements import Array, Measurements, Run
from common.support.console import say
from common.support.errors import MissingDataError, UnreadableDataError

A123Files = Literal["any", "extracts", "none"]
_Read = TypeVar("_Read")


class MeasuredData:
    kind: Literal["measured"] = "measured"

    def __init__(self, folder: DataFolder, a123_files: A123Files = "any") -> None:
        self.folder, self._a123_files = folder, a123_files
        self._absent: set[str] = set()
        self._read: dict[tuple[Any, ...], Any] = {}

    def _once(self, read: Callable[..., _Read], *arguments: Any) -> _Read:
        """Each reading of a sweep asks for the same runs."""
        if (read, *arguments) not in self._read:
            self._read[read, *arguments] = read(self.folder, *arguments)
        return cast(_Read, self._read[read, *arguments])

    def checksums(self) -> dict[str, str]:
        return dict(sorted(self.folder.used.items()))

    def inr(self, profile: str, temperature_c: int, start_percent: int, label: Label) -> Run:
        return self._once(calce_inr.drive_cycle, profile, temperature_c, start_percent, label)

    def inr_whole_test(self, profile: str, start_percent: int) -> tuple[Measurements, Array]:
        """A 25 °C test with its charge and rests, and its `from-full` SOC."""
        test, since_full_ah = self._once(calce_inr.whole_test, profile, start_percent)
        return test, 1 + since_full_ah / calce_inr.CAPACITY_AH

    def inr_capacity_test(self) -> Measurements:
        return self._once(calce_inr.capacity_test)

    def inr_slow_charge(self) -> Run:
        return self._once(calce_inr.slow_charge)

    def panasonic(self, as_logged: bool = False) -> list[Run]:
        return self._once(panasonic.all_runs, as_logged)

    def lg(self) -> list[lg_hg2.Cycle]:
        return lg_hg2.all_cycles(self.folder)

    def polisoc(self, cell: str) -> list[Run]:
        return polisoc.runs(self.folder, cell)

    def a123(self, profile: str, temperature_c: int) -> Run | None:
        """The run, or None where its file cannot be had: the A123 data is optional."""
        if self._a123_files == "none":
            return None
        try:
            return self._once(
                calce_a123.run, profile, temperature_c, self._a123_files == "extracts"
            )
        except MissingDataError as error:
            failed_download = not (self.folder.offline or calce_a123.has_extracts(self.folder))
            if failed_download and str(error) not in self._absent:
                self._absent.add(str(error))
                say(f"Going on without an A123 file: {error}")
        except UnreadableDataError as error:
            if str(error) not in self._absent:
                self._absent.add(str(error))
                say(f"Going on without the rows that need this A123 run: {error}")
        return None


class SimulatedData:
    kind: Literal["simulated"] = "simulated"

    def checksums(self) -> dict[str, str]:
        return {}

    def inr(self, profile: str, temperature_c: int, start_percent: int, label: Label) -> Run:
        return simulated.run(profile, temperature_c, start_percent / 100)

    def inr_whole_test(self, profile: str, start_percent: int) -> tuple[Measurements, Array]:
        run = simulated.run(profile, 25, start_percent / 100)
        return run.measurements, run.soc

    def inr_capacity_test(self) -> Measurements:
        return simulated.run("OCV-discharge", 25).measurements

    def inr_slow_charge(self) -> Run:
        return simulated.run("OCV-charge", 25)

    def panasonic(self, as_logged: bool = False) -> list[Run]:
        profiles = (*panasonic.TEST_PROFILES, "Cycle_3", "US06", "UDDS", "LA92", "HWFET")
        fixed = [simulated.run(p, t) for t in panasonic.TEMPERATURES_C for p in profiles]
        return [*fixed, simulated.run(f"{panasonic.RISING}_Cycle_1", 10, warming_c=14)]

    def lg(self) -> list[lg_hg2.Cycle]:
        profiles = (*lg_hg2.TEST_PROFILES, "HWFET", "Mixed1", "Mixed2")
        drives = [simulated.run(p, t) for t in (0, 10, 25) for p in profiles]
        return [lg_hg2.Cycle(drive, simulated.charge_after(drive)) for drive in drives]

    def polisoc(self, cell: str) -> list[Run]:
        """There is one simulated cell, so the twins differ only in their loads."""
        return [simulated.run(f"{cell} {p}", t) for p in ("DST", "DriveCycle") for t in (5, 20)]

    def a123(self, profile: str, temperature_c: int) -> Run | None:
        return simulated.run(profile, temperature_c)


Data = MeasuredData | SimulatedData


def a123_workbook(profile: str, temperature_c: int) -> str:
    return calce_a123.workbook_entry(profile, temperature_c).file
