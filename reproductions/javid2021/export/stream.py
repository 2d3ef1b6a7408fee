"""The method in NumPy, one sample at a time. stream.c is the same in C."""

from common.networks.steps import LstmRows, Staggered, dense, scaled
from common.stream import Constants, Stream


class Javid2021Stream(Stream):
    """The three branches run side by side, along the first axis of each layer."""

    def __init__(self, K: Constants, initial_soc: float | None) -> None:
        self._K, self._turns = K, Staggered(K.lanes, K.hop)
        self._wide, self._narrow = LstmRows(K.lstm_1, K.lanes), LstmRows(K.lstm_2, K.lanes)

    def advance(
        self, interval_s: float, voltage_v: float, current_a: float, temperature_c: float
    ) -> float:
        K, oldest = self._K, self._turns.next_sample(self._wide, self._narrow)
        x = scaled([voltage_v, current_a, temperature_c], K.input_offset, K.input_gain)
        h = self._narrow.step(K.lstm_2, self._wide.step(K.lstm_1, x[:, None, None]))
        return float(dense(K.output, h[:, oldest].ravel())[0, 0])
