"""An unscented Kalman filter on a one-RC circuit, with the state (SOC, the RC pair's voltage)."""

from typing import Any

import numpy as np

from common.export.parts.basics import Named, soc_of_charge
from common.export.parts.circuit import nearest_circuit, soc_from_voltage


def ukf_step(
    K: Named, z: Named, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
) -> Any:
    if "x" not in z:
        z["x"] = np.array([soc_from_voltage(K, voltage_v, current_a, temperature_c), 0.0])
        z["P"] = np.diag(K["ukf_p0"])
    r0, r1, tau_s = (
        np.interp(temperature_c, K["circuit_temperature_c"], K["circuit_" + name])
        for name in ("r0_ohm", "r1_ohm", "tau_s")
    )
    decay = np.array([1, np.exp(-interval_s / tau_s)])
    drive = [soc_of_charge(K, z["previous_a"], interval_s), z["previous_a"] * r1 * (1 - decay[1])]
    x, P = decay * z["x"] + drive, z["P"] * np.outer(decay, decay) + np.diag(K["ukf_q"])

    # The five sigma points (alpha 1, beta 2, kappa 0) have three values of SOC between them.
    k, spread = nearest_circuit(K, temperature_c), np.sqrt(2 * P[0, 0])
    socs = x[0] + spread * np.array([-1, 0, 1])
    below_v, centre_v, above_v = np.interp(socs, K["ocv_soc"][k], K["ocv_v"][k])
    bend_v = (above_v + below_v - 2 * centre_v) / 4
    H = np.array([(above_v - below_v) / (2 * spread), 1])
    S = H @ P @ H + 3 * bend_v**2 + K["ukf_r"]
    z["x"] = x + P @ H / S * (voltage_v - r0 * current_a - centre_v - bend_v - x[1])
    z["P"] = P - np.outer(P @ H, P @ H) / S
    return z["x"][0]
