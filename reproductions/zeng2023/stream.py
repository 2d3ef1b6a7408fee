"""The method in NumPy alone, for the export. portable.c is the same in C."""

from typing import Any

from common.export.parts.basics import Named, dense
from common.export.parts.network import lstm_over, scaled, slide
from common.export.parts.ukf import ukf_step


def advance(
    K: Named, z: Named, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
) -> Any:
    signals = slide(z, "signals", K["window"], scaled(K, [voltage_v, current_a], "first"))
    h = lstm_over(K["first_lstm_2"], lstm_over(K["first_lstm_1"], signals))
    ukf_soc = ukf_step(K, z, interval_s, voltage_v, current_a, temperature_c)
    both = scaled(K, [ukf_soc, dense(K["first_output"], h[-1])[0]], "second")
    h = lstm_over(K["second_lstm_1"], slide(z, "estimates", K["window"], both))
    return dense(K["second_output"], h[-1])[0]
