"""The column names of each cycler.

A name is a regular expression for the header in lower case, without its unit, spaces or
punctuation. Earlier names win. The first cycler whose `marks` all appear is used, and PLAIN's names
stand behind its own.
"""

# What a BMS or a vehicle puts before or after a quantity of the whole pack.
PACK = "(veh|vehicle|bms|hv|main|traction|total|pack|stack|battery|batt|bat)"
_VOLTAGE, _CURRENT = "(voltage|volts?|vol|[vu])", "(current|curr?|amps?|i)"
_TRUE = "(true|actual|real|measured|groundtruth|label)"


class Cycler:
    def __init__(self, name: str, marks: tuple[str, ...] = (), **names: tuple[str, ...]) -> None:
        self.name, self.marks, self.names = name, marks, names


PLAIN = Cycler(
    "plain table",
    # Time since the test began, and the time or date on a clock.
    time=(
        "testtime",
        "(total|cumulative|elapsed|run|relative)time",
        "elapsed|timeelapsed|duration|uptime|tempodecorrido",
    ),
    clock=(
        "time|zeit|temps|tiempo|tempo|tijd|tid|czas|cas|zaman|t",
        "(date|dateand|unix|epoch|real|system|clock|absolute|dpt|local|utc)time|timestamp|epoch"
        "|datahora|dataehora|fechahora|zeitstempel",
        "date|datum",
        "(tbox|gps|bms|can|log|sample|record|collect|data|device|server)time(stamp)?|createdat",
        "(test|cycle)?(start|begin)(date|time|datetime|timestamp)|(test|cycle)date(time)?",
    ),
    voltage=(
        "voltage|volts?|spannung|tension|voltaje|tensao|voltagem|tensione|spanning|napiecie|napeti",
        f"{PACK}*(total|pack|stack){_VOLTAGE}|{_VOLTAGE}(total|pack|stack)",
        "(cell|battery|batt|terminal|measured)(voltage|volts?)|voltage(measured|cell)",
        "[vu](cell|batt?)?|potential",
        f"{PACK}+{_VOLTAGE}|{_VOLTAGE}{PACK}",
        "inputvoltage|vin|vbatlatest|vbus|busvoltage|[vu]terminal|voltageterminal",
    ),
    current=(
        "current|amps?|amperes?|strom|courant|corriente|corrente|stroom|prad|proud|amperage",
        "(cell|battery|batt|terminal|measured)current|current(measured|cell|terminal)",
        "i(cell|batt?)?|curr",
        f"{PACK}+{_CURRENT}|{_CURRENT}{PACK}",
        "(avg)?inputcurrent|currentin|iin|amperagelatest|buscurrent",
    ),
    soc=(
        f"{_TRUE}(stateofcharge|soc)|(stateofcharge|soc){_TRUE}",
        "stateofcharge|soc",
        "(reference|ref)soc|soc(ref|reference)",
        f"{PACK}+(stateofcharge|soc)|soc{PACK}",
    ),
    state=("steptype|stepname|state|status|mode|md",),
    # These only serve to check the others.
    step=("stepcount", "step(index|id|number|no)?|ns"),
    cycle=("(cycle|cyc|ciclo|zyklus)(count|index|id|number|no|num)?",),
    record=("datapoint|record(id|index|number)?|rec|index",),
    step_time=("steptime|tstep",),
    counter=("(?!dq$).*",),  # Known by its unit. BioLogic's dq is the charge of one row.
    other_electrode=(),
    # In a pack: each cell's voltage, and what tells one battery from another.
    cell_voltage=(rf"{PACK}*(cell|{_VOLTAGE}s?|voltages){{1,2}}\d+{_VOLTAGE}?",),
    battery=(
        "inst(ance)?|id|address|addr|serial(no|number)?|source|"
        "(battery|batt|bat|pack|bms|device|module|string|channel|cell|unit)(id|no|num|number|index)?",
    ),
)

# BDF defines that a positive current charges.
BDF_TITLES = ({"Test Time / s", "Current / A"}, {"test_time_second", "current_ampere"})
# Its columns that we only hand on, by name.
BDF_KEPT = {
    "unixtime": "Unix Time / s",
    "cyclecount": "Cycle Count / 1",
    "stepcount": "Step Count / 1",
}

CYCLERS = (
    Cycler("Arbin", ("testtime", "stepindex")),
    Cycler("Maccor", ("rec", "cyc(le[pc]?)?"), time=("testtime|test",), temperature=(r"aux\d+",)),
    Cycler(
        "Neware",
        ("datapoint|record(id|index|number)", "time|relativetime"),
        time=("totaltime|cumulativetime", "time|relativetime"),
        voltage=("vol",),
        current=("cur",),
    ),
    Cycler(
        "BioLogic",
        ("ecell|ewe|eweece",),
        time=("time",),
        voltage=("ecell", "eweece", "ewe"),
        current=("i",),
        other_electrode=("ece",),
    ),
    Cycler("Gamry", ("vf", "im"), time=("t",), voltage=("vf",), current=("im",)),
    Cycler("Basytec", ("dataset", "u", "i"), time=("time",), state=("command",)),
    Cycler("Digatron", ("progtime",), time=("progtime",)),
    Cycler("Panasonic MAT-file", ("ah", "wh", "batterytemp")),
    # With several controllers, current_in is that of one, and current_in_setup their sum.
    Cycler("VESC", ("inputvoltage", "currentin(setup)?"), current=("currentinsetup",)),
    Cycler("Betaflight", ("loopiteration|vbatlatest",)),
    PLAIN,
)

# Words in other scripts. The Chinese, simplified and traditional, are Neware's.
_FOREIGN = {
    "DataPoint": "数据序号 记录序号 记录号 數據序號 記錄序號",
    "Step Index": "工步号 工步序号 步次 工步號 工步序號",
    "Step Type": "工步类型 工步状态 工步名称 状态 工步類型 狀態",
    "Time": "时间 相对时间 時間 相對時間 시간 время",
    "Step Time": "工步时间 工步時間",
    "Total Time": "总时间 测试时间 累计时间 總時間 測試時間",
    "Date": "绝对时间 真实时间 系统时间 日期 絕對時間",
    "Voltage": "电压 電壓 電圧 전압 напряжение",
    "Current": "电流 電流 전류 ток",
    "Temperature": "温度 辅助温度 辅助通道温度 溫度 온도 температура",
    "Cell Temperature": "电池温度 电芯温度 電池溫度",
    "Ambient Temperature": "环境温度 環境溫度",
    "Capacity": "容量",
    "Charge Capacity": "充电容量 充電容量",
    "Discharge Capacity": "放电容量 放電容量",
    # The Russian units.
    **{"V": "\u0432", "A": "\u0430", "s": "\u0441", "mV": "\u043c\u0432", "mA": "\u043c\u0430"},
}
TRANSLATED = {word: english for english, words in _FOREIGN.items() for word in words.split()}
