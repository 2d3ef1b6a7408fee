"""The filters' states, and what each filter assumes of the sensors and the cell."""

from typing import NamedTuple

import numpy as np

from common.measurements import Array

# The state. The model's own error has a fast and a slow part, each in units of its sigma. The
# last two are the currents that the RC pairs had at switch-on.
STATES = 10
SOC, OFFSET, GAIN, BIAS, FADE, RESISTANCE, FAST_ERROR, SLOW_ERROR = range(8)
PAIRS = slice(8, None)
# Which of (offset, gain, bias, age) each filter allows for. The last two take a given SOC.
_ALLOWS = np.array([[0, 0, 0, 0], *np.eye(4), [1, 1, 1, 1], [0, 0, 0, 0], [1, 0, 0, 0]], bool)
TAKING_GIVEN, _AGED = 2, 4


class BankNoise(NamedTuple):
    # Each fault's sigma where it is absent, and where it is present. The fade's first is a factor
    # on the spread of the training runs.
    offset_sigmas_c: tuple[float, float] = (0.001, 0.05)
    gain_sigmas: tuple[float, float] = (0.002, 0.02)
    bias_sigmas_v: tuple[float, float] = (0.001, 0.01)
    fade_sigmas: tuple[float, float] = (1.5, 0.05)
    resistance_sigmas: tuple[float, float] = (0.02, 0.06)
    # An aged cell has gained this resistance, and has lost one sigma of its capacity.
    aged_resistance: float = 0.1
    # The prior weights of an offset, a gain, a bias, age and all four, against a sound system's 1.
    # A gain alone has no filter, as it looks like age.
    fault_priors: tuple[float, ...] = (0.5, 0.0, 0.2, 0.1, 0.02)
    # The sensors' faults and the resistance forget their values over this time.
    drift_time_s: float = 3e6
    # What the variances of the SOC and the fade gain for each unit of SOC that is moved.
    soc_variance: float = 1e-6
    # The white, fast and slow parts of the voltage's error, in the sigmas that the network gives.
    error_sizes: tuple[float, float, float] = (2.0, 1.5, 1.0)
    error_times_s: tuple[float, float] = (100.0, 2000.0)
    given_start_sigma: float = 0.02
    least_sigma: float = 0.001
    # One more filter is for a worn cell: its prior weight, and the mean and sigma of its fade and
    # of its resistance.
    worn: tuple[float, ...] = (0.01, 0.2, 0.15, 0.3, 0.3)
    contradiction_sigmas: float = 6.0
    # Where the curve is steeper than this, in volts for each unit of SOC, the cell is nearly empty.
    knee_slope_v: float = 3.0
    # Over this much SOC a curve is far from straight, so a filter as unsure as that is too sure.
    straight_sigma: float = 0.12
    # Only an SOC that is known as well as this says anything of the capacity at the knee.
    known_sigma: float = 0.03
    # The circuit's lasting error is forgotten over the first once the load is a seen one. The
    # second is how long it takes to judge a log: the misfit is a mean over that time, and within it
    # after switch-on, an unseen load is taken to have been there from the start.
    doubt_times_s: tuple[float, float] = (60.0, 700.0)
    # A misfit counts against the filter's sigma and one of these. The first is for a voltage that
    # is too high in a discharge, which neither age nor cold explains.
    misfit_v: tuple[float, float] = (0.05, 0.2)
    misfit_widening: float = 40.0
    # The model does not fit beyond a misfit of 1, or this change of the resistance in any filter.
    misfit_resistance: float = 0.75

    def arrays(self) -> dict[str, Array]:
        return {f"noise_{name}": np.array(v, float) for name, v in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> "BankNoise":
        return cls(*(np.asarray(arrays[f"noise_{name}"]).tolist() for name in cls._fields))

    def forgetting_per_s(self) -> Array:
        """How fast each state returns to 0."""
        drift, (fast_s, slow_s) = 1 / self.drift_time_s, self.error_times_s
        return np.array([0, drift, drift, drift, 0, drift, 1 / fast_s, 1 / slow_s, 0, 0])

    def priors(self, fade_sigma: float) -> tuple[Array, Array, Array]:
        """Each filter's mean and variance for each state but the SOC, and its log weight."""
        fades = (self.fade_sigmas[0] * fade_sigma, np.hypot(self.fade_sigmas[1], fade_sigma))
        pairs = np.array(
            [
                self.offset_sigmas_c,
                self.gain_sigmas,
                self.bias_sigmas_v,
                fades,
                self.resistance_sigmas,
            ]
        )
        allows = _ALLOWS[:, [0, 1, 2, 3, 3]]
        means, variances = np.zeros((len(allows), STATES)), np.ones((len(allows), STATES))
        variances[:, OFFSET:FAST_ERROR] = np.where(allows, pairs[:, 1], pairs[:, 0]) ** 2
        means[_ALLOWS[:, 3], FADE:FAST_ERROR] = self.fade_sigmas[1], self.aged_resistance
        # The two filters that take a given SOC have twins that do not.
        sound, offset = 1 / 2, self.fault_priors[0] / 2
        weights = [sound, offset, *self.fault_priors[1:], sound, offset]
        # The worn cell's filter is the aged one's, with wider priors.
        means, variances = (np.insert(rows, _AGED, rows[_AGED], 0) for rows in (means, variances))
        means[_AGED, FADE:FAST_ERROR] = self.worn[1::2]
        variances[_AGED, FADE:FAST_ERROR] = np.square(self.worn[2::2])
        weights.insert(_AGED, self.worn[0])
        kept = np.flatnonzero(weights)
        return means[kept], variances[kept], np.log(np.take(weights, kept))
