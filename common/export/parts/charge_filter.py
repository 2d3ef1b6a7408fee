"""A Kalman filter in which counted charge predicts the SOC, and the network measures it."""

from typing import Any

from common.export.parts.basics import Named, soc_of_charge


def charge_filter_step(K: Named, z: Named, interval_s: float, measured_soc: float) -> Any:
    soc = z.get("soc", measured_soc) + soc_of_charge(K, z["previous_a"], interval_s)
    variance = z.get("variance", K["kalman_p0"]) + K["kalman_q"]
    gain = variance / (variance + K["kalman_r"])
    z["soc"], z["variance"] = soc + gain * (measured_soc - soc), (1 - gain) * variance
    return z["soc"]
