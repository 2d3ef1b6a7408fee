"""Why an estimate should be doubted. The exported C has the same bits, as SOC_<NAME>."""

from enum import IntFlag


class Status(IntFlag):
    # Only in C: Python refuses such a sample with an error, and stores no state.
    BAD_SAMPLE = 1
    STATE_LOST = 2
    NO_TEMPERATURE = 4
    VOLTAGE_IMPOSSIBLE = 8
    VOLTAGE_STUCK = 16
    CURRENT_STUCK = 32
    RESTARTED = 64
    UNSEEN = 128
    CHARGE_IMPOSSIBLE = 256
    # 512 is the C's SOC_OUT_OF_RANGE.
    MISFIT = 1024


MISFIT_CAUSES = (
    "Likely causes: the current's sign or unit (--current-sign, --current-unit), another capacity "
    "(--capacity-ah), another type of cell (train a model on this one), or too little training"
)
IN_WORDS = {
    Status.NO_TEMPERATURE: "the temperature is missing, so the last one is used",
    Status.VOLTAGE_IMPOSSIBLE: "the voltage is impossible for this cell, so only charge is counted",
    Status.VOLTAGE_STUCK: "the voltage does not follow the current, so only charge is counted",
    Status.CURRENT_STUCK: "the current does not follow the voltage, so the SOC is not tracked",
    Status.RESTARTED: "the voltage contradicted the SOC, which was then found afresh",
    Status.UNSEEN: "training had no such load at this SOC and temperature, so the band is wider",
    Status.CHARGE_IMPOSSIBLE: "the current or the interval is impossible, and was not counted",
    Status.MISFIT: f"the model does not fit this log, so the SOC is not known. {MISFIT_CAUSES}",
}
