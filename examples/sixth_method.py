"""A method of your own from the suite's parts: a plain Keras network, then a Kalman filter.

python -m examples.sixth_method
"""

import keras
import numpy as np

from common.datasets import load
from common.filters.kalman import KalmanFilter
from common.metrics import rmse
from common.normalisation import Scaler
from common.windowing import causal_windows
from reproductions.api import Run

WINDOW = 20


def signals(run: Run) -> np.ndarray:
    return np.column_stack([run.measurements.voltage_v, run.measurements.current_a])


def main(training: Run, test: Run) -> tuple[float, float]:
    """The RMSE on `test` of the network, and of its filtered output."""
    scaler = Scaler.fit(signals(training), "z-score")  # The test run must not reach the scaler.
    x, x_test = (causal_windows(scaler(signals(run)), WINDOW) for run in (training, test))

    keras.utils.set_random_seed(0)
    hidden = [keras.layers.Dense(16, "silu"), keras.layers.GlobalAveragePooling1D()]
    model = keras.Sequential([*hidden, keras.layers.Dense(16, "silu"), keras.layers.Dense(1)])
    model.compile(keras.optimizers.Adam(0.01), "mse")
    model.fit(x, training.soc, batch_size=128, epochs=10, verbose=0)
    network_soc = model.predict(x_test, batch_size=1024, verbose=0)[:, 0]

    # Counted charge predicts the SOC, and the network measures it.
    one = np.eye(1)
    kalman = KalmanFilter(F=one, B=one, H=one, x=network_soc[:1], P=one, Q=1e-7 * one, R=1e-2 * one)
    counted = np.diff(test.measurements.charge_ah(), prepend=0) / test.capacity_ah
    filtered_soc = np.empty(len(test))
    for k in range(len(test)):
        kalman.predict(counted[k : k + 1])
        kalman.update(network_soc[k : k + 1])
        filtered_soc[k] = kalman.x[0]
    return rmse(network_soc, test.soc), rmse(filtered_soc, test.soc)


if __name__ == "__main__":
    network, filtered = main(load.calce_inr("DST", 25), load.calce_inr("FUDS", 25))
    print(f"RMSE on FUDS at 25 °C: {network:.2%} for the network, {filtered:.2%} after the filter")
