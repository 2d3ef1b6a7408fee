"""Every number that `fusion` runs on, by the names that its exports use."""

from typing import Any

import numpy as np

from common.estimators.fusion import filter_bank, signals, switch_on, voltage


def constants(
    model: voltage.VoltageModel, noise: filter_bank.BankNoise, update_every: int
) -> dict[str, Any]:
    averages_s, cell = model.signals.averages_s, model.signals.cell
    means, variances, log_weights = noise.priors(float(cell.fade_sigma))
    members, _, units = model.layers[0].shape
    sizes = {"members": members, "units": units, "averages": len(averages_s)}
    sizes |= {
        "filters": len(means),
        "states": filter_bank.STATES,
        "taking_given": filter_bank.TAKING_GIVEN,
    }
    sizes |= {"start_points": filter_bank.START_POINTS, "update_every": update_every}
    sizes |= {"short_blocks": signals.SHORT_BLOCKS, "longer": signals.LONGER}
    own = ("soc_variance", "fade_variance", "error_sizes", "given_start_sigma", "least_sigma")
    values = {name: getattr(noise, name) for name in own} | {
        "prior_means": means,
        "prior_variances": variances,
        "prior_log_weights": log_weights,
        "forgetting_per_s": noise.forgetting_per_s(),
        "state_limits": filter_bank.STATE_LIMITS,
        "least_log_weight": filter_bank.LEAST_LOG_WEIGHT,
        "outlier_sigmas": filter_bank.OUTLIER_SIGMAS,
        "start_widening": filter_bank.START_WIDENING,
        "averages_s": np.append(averages_s, signals.SIZE_TIME_S),
        "least_filled": signals.LEAST_FILLED,
        "oldest_s": signals.OLDEST_S,
        "rest_c": switch_on.REST_C,
        "network_socs": voltage.network_knots(cell.socs),
        "least_sigma_v": model.least_sigma_v,
        "unit_v": voltage.UNIT_V,
        "log_variance_limit": voltage.LOG_VARIANCE_LIMIT,
        "probe_offset_c": voltage.PROBE_OFFSET_C,
        "strange_c": voltage.STRANGE_C,
        "strange_rate_c": voltage.STRANGE_RATE_C,
        "strange_drop_c": voltage.STRANGE_DROP_C,
        "strange_v_per_soc": voltage.STRANGE_V_PER_SOC,
    }
    floats = {name: np.asarray(value, float) for name, value in values.items()}
    return sizes | floats | cell.constants() | model.arrays() | noise.arrays()
