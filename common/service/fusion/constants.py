"""Every number that `fusion` runs on, by the names that its exports use."""

from typing import Any

import numpy as np

from common.service.fusion import blocks, filter_bank, sensors, signals, switch_on, voltage
from common.service.fusion.priors import BankNoise

# The constants of each module that the C needs too.
_FLOATS = {
    blocks: "blind_doubt_c other_doubt_c blind_v2",
    filter_bank: "state_limits least_log_weight outlier_sigmas start_widening ignored_v2 "
    "believed_v2 widest_sigma knee_below knee_gain knee_memory nearly_empty",
    sensors: "most_evidence_v clearing_v noise_v taper_c least_slope_v swing_time_s "
    "most_ohms power_up_share",
    signals: "least_filled oldest_s",
    switch_on: "rest_c",
    voltage: "unit_v log_variance_limit probe_offset_c strange_c strange_rate_c strange_drop_c "
    "strange_v_per_soc",
}
_SIZES = {
    filter_bank: "states taking_given start_points patience_blocks restarted_blocks "
    "contradicted_blocks",
    sensors: "leap_samples power_up_samples",
    signals: "short_blocks longer",
}


def _named(by_module: dict[Any, str]) -> dict[str, Any]:
    return {n: getattr(m, n.upper()) for m, names in by_module.items() for n in names.split()}


def constants(
    model: voltage.VoltageModel, noise: BankNoise, limits: sensors.Limits, update_every: int
) -> dict[str, Any]:
    averages_s, cell = model.signals.averages_s, model.signals.cell
    means, variances, log_weights = noise.priors(float(cell.fade_sigma))
    members, _, units = model.layers[0].shape
    sizes = {"members": members, "units": units, "averages": len(averages_s)}
    sizes |= {"filters": len(means), "update_every": update_every}
    sizes |= _named(_SIZES)
    own = ("soc_variance", "error_sizes", "given_start_sigma", "least_sigma")
    values = {name: getattr(noise, name) for name in own} | {
        "prior_means": means,
        "prior_variances": variances,
        "prior_log_weights": log_weights,
        "forgetting_per_s": noise.forgetting_per_s(),
        "averages_s": np.append(averages_s, signals.SIZE_TIME_S),
        "network_socs": voltage.network_knots(cell.socs),
        "least_sigma_v": model.least_sigma_v,
        "usual_ohms": sensors.usual_ohms(cell),
    }
    floats = {name: np.asarray(v, float) for name, v in (values | _named(_FLOATS)).items()}
    return sizes | floats | cell.constants() | model.arrays() | noise.arrays() | limits.arrays()
