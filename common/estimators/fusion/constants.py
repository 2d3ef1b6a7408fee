"""Every number that `fusion` runs on, by the names that its exports use."""

from typing import Any

import numpy as np

from common.estimators import fusion_signals, fusion_switch_on, fusion_voltage
from common.estimators.portable import cell_constants
from common.filters import health
from common.circuits.tabulated import HYSTERESIS_SOC


def constants(
    voltage: fusion_voltage.VoltageModel, noise: health.BankNoise, update_every: int
) -> dict[str, Any]:
    signals, cell = voltage.signals, voltage.signals.cell
    means, variances, log_weights = noise.priors(float(cell.fade_sigma))
    members, _, units = voltage.layers[0].shape
    sizes = {"members": members, "units": units, "averages": len(signals.averages_s)}
    sizes |= {"filters": len(means), "states": health.STATES, "taking_given": health.TAKING_GIVEN}
    sizes |= {"start_points": health.START_POINTS, "update_every": update_every}
    sizes |= {"short_blocks": fusion_signals.SHORT_BLOCKS, "longer": fusion_signals.LONGER}
    own = ("soc_variance", "fade_variance", "error_sizes", "given_start_sigma", "least_sigma")
    values = {name: getattr(noise, name) for name in own} | {
        "prior_means": means,
        "prior_variances": variances,
        "prior_log_weights": log_weights,
        "forgetting_per_s": noise.forgetting_per_s(),
        "state_limits": health.STATE_LIMITS,
        "least_log_weight": health.LEAST_LOG_WEIGHT,
        "outlier_sigmas": health.OUTLIER_SIGMAS,
        "start_widening": health.START_WIDENING,
        "hysteresis_soc": HYSTERESIS_SOC,
        "averages_s": np.append(signals.averages_s, fusion_signals.SIZE_TIME_S),
        "least_filled": fusion_signals.LEAST_FILLED,
        "oldest_s": fusion_signals.OLDEST_S,
        "rest_c": fusion_switch_on.REST_C,
        "network_socs": fusion_voltage.network_knots(cell.socs),
        "least_sigma_v": voltage.least_sigma_v,
        "unit_v": fusion_voltage.UNIT_V,
        "log_variance_limit": fusion_voltage.LOG_VARIANCE_LIMIT,
        "probe_offset_c": fusion_voltage.PROBE_OFFSET_C,
        "strange_c": fusion_voltage.STRANGE_C,
        "strange_rate_c": fusion_voltage.STRANGE_RATE_C,
        "strange_drop_c": fusion_voltage.STRANGE_DROP_C,
        "strange_v_per_soc": fusion_voltage.STRANGE_V_PER_SOC,
    }
    floats = {name: np.asarray(value, float) for name, value in values.items()}
    return sizes | floats | cell_constants(cell, "residuals_v", "fade_sigma") | voltage.arrays()
