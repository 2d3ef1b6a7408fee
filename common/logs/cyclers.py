"""The column names of each cycler.

A name is a regular expression for the header in lower case, without its unit, spaces or
punctuation. Earlier names win. The first cycler whose `marks` all appear is used, and PLAIN's names
stand behind its own.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Cycler:
    name: str
    marks: tuple[str, ...] = ()
    # Time since the test began, and the time or date on a clock.
    time: tuple[str, ...] = ()
    clock: tuple[str, ...] = ()
    voltage: tuple[str, ...] = ()
    current: tuple[str, ...] = ()
    temperature: tuple[str, ...] = ()
    ambient: tuple[str, ...] = ()
    soc: tuple[str, ...] = ()
    state: tuple[str, ...] = ()
    # Whether a column called just "Time" starts again at each step.
    time_restarts: bool = False


PLAIN = Cycler(
    "plain table",
    time=(
        "testtime",
        "(total|cumulative|elapsed|run|relative)time",
        "elapsed|timeelapsed|duration",
    ),
    clock=(
        "time|zeit|temps|tiempo|t|seconds",
        "(date|unix|real|system|clock|absolute)time|timestamp",
        "date",
    ),
    voltage=(
        "voltage|volts?|spannung|tension|voltaje",
        "(cell|battery|batt|terminal|measured)(voltage|volts?)|voltage(measured|cell)",
        "[vu](cell|batt?)?|potential",
    ),
    current=(
        "current|amps?|amperes?|strom|courant|corriente",
        "(cell|battery|batt|measured)current|current(measured|cell)",
        "i(cell|batt?)?|curr",
    ),
    temperature=(
        r"(surface|cell|battery|batt)temp(erature)?(t?\d+)?",
        r"(temp|temperature?|temperatura)(measured|t?\d+)?",
        r"t(\d+|cell|batt?)?",
    ),
    ambient=("(ambient|chamber)(temp(erature)?)?|tamb",),
    soc=("stateofcharge|soc", "(reference|ref|true)soc|soc(ref|reference|true)"),
    state=("state|status|mode|steptype|md",),
)

CYCLERS = (
    Cycler("Arbin", ("testtime", "stepindex"), temperature=(r"auxtemperature\d*",)),
    Cycler(
        "Maccor",
        ("rec", "cyc(le[pc]?)?"),
        time=("testtime|test",),
        clock=("dpttime",),
        temperature=(r"(log|ev)?temp\d*", r"aux\d+"),
    ),
    Cycler(
        "Neware",
        ("datapoint|recordid|recordnumber", "time|relativetime"),
        time=("totaltime|cumulativetime", "time|relativetime"),
        voltage=("vol",),
        current=("cur",),
        time_restarts=True,
    ),
    Cycler("BioLogic", ("ecell|ewe",), time=("time",), voltage=("ecell", "ewe"), current=("i",)),
    Cycler("Basytec", ("dataset", "u", "i"), time=("time",), state=("command",)),
    Cycler("Digatron", ("progtime",), time=("progtime",)),
    Cycler("Panasonic MAT-file", ("ah", "wh", "batterytemp")),
    Cycler("BDF", ("testtime", "voltage", "current")),
    PLAIN,
)
