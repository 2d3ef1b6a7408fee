"""Not of the paper: the trained weights, packed for stream.py, stream.c and the exports."""

from typing import Any

from common.estimators.network_estimator import NetworkEstimator
from common.estimators.portable import Portable, beside
from common.networks.backend import keras
from reproductions.ni2020.export.stream import SLOPE_LAGS, SLOPE_SPAN_S, Ni2020Stream
from reproductions.ni2020.settings import Settings


class Exports(NetworkEstimator[Settings]):
    update_cost_s = 0.045

    def litert_parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        networks, settings = super().litert_parts()
        return networks, settings | {"dvdt": {"lags": SLOPE_LAGS, "span_s": SLOPE_SPAN_S}}

    def portable(self) -> Portable | None:
        s, network = self.settings, self.regressor.network
        if not s.dense_layer:
            return None
        (lstm,), (output, hidden) = (
            network.packed(keras.layers.LSTM),
            network.packed(keras.layers.Dense),
        )
        constants: dict[str, Any] = {"units": s.units, "lstm": lstm, "hidden": hidden}
        constants |= {"output": output / s.target_scale} | self.regressor.lane_constants()
        sources = ("network", "lanes", "charge_filter", beside(__file__))
        constants |= self._filter_constants()
        return self._portable(Ni2020Stream, constants, *sources)
