"""Users' methods for the benchmark's tests. Each fold's process imports this, so it is light."""

import os
import sys

import numpy as np


class Line:
    def fit(self, runs):
        self.line = np.polyfit(runs[0].measurements.voltage_v, runs[0].soc, 1)

    def estimate(self, measurements, initial_soc=None):
        return np.polyval(self.line, measurements.voltage_v)


def with_estimate(change):
    class Odd(Line):
        def estimate(self, measurements, initial_soc=None):
            return change(super().estimate(measurements))

    return Odd


class Backwards(Line):
    def estimate(self, measurements, initial_soc=None):
        return super().estimate(measurements)[::-1]


class Lifted:
    def __init__(self, by=0.0):
        self.by = by

    def fit(self, runs, warm_start=False):
        self.by = self.by + len(runs) / 100 if warm_start else self.by

    def estimate(self, measurements, initial_soc=None):
        return np.full(len(measurements), self.by)


class Exits(Line):
    def __init__(self, at_once=False):
        self.at_once = at_once

    def estimate(self, measurements, initial_soc=None):
        (os._exit if self.at_once else sys.exit)(0)
