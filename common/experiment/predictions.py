"""A method's estimates on some runs, for each seed. Every error in a table comes from these."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from common.filters.charge import ChargeFilter, ChargeNoise
from common.measurements import Array, Measurements, Run
from common.metrics import METRICS


@dataclass(frozen=True, eq=False)
class Predictions:
    # Of shape (seeds, samples).
    by_run: dict[Run, Array]
    # For each seed, the samples that count, in the runs laid end to end. If empty, all do.
    scored: Sequence[Array] = ()

    @classmethod
    def of(
        cls, seeds: Sequence[Callable[[Measurements], Array]], runs: Iterable[Run]
    ) -> "Predictions":
        """`seeds` has each seed's way to estimate, such as its model's `estimate`."""
        return cls({run: np.array([each(run.measurements) for each in seeds]) for run in runs})

    @classmethod
    def joined(cls, parts: Iterable["Predictions"]) -> "Predictions":
        return cls({run: soc for part in parts for run, soc in part.by_run.items()})

    def errors(self, metric: str = "rmse") -> Array:
        """For each seed, over the samples of all runs together."""
        reference = np.concatenate([run.soc for run in self.by_run])
        pairs = zip(self.soc, self._scored_rows(), strict=True)
        return np.array([METRICS[metric](soc[rows], reference[rows]) for soc, rows in pairs])

    @property
    def soc(self) -> Array:
        return np.concatenate(list(self.by_run.values()), axis=1)

    @property
    def run(self) -> Run:
        (only,) = self.by_run
        return only

    def _scored_rows(self) -> Sequence[Array | slice]:
        return self.scored or [slice(None)] * len(next(iter(self.by_run.values())))

    def within(self, scored: Iterable[Array]) -> "Predictions":
        return replace(self, scored=list(scored))

    def after(self, samples: int) -> "Predictions":
        """Without the start of each run."""

        def rest(run: Run) -> Run:
            return replace(run, measurements=run.measurements[samples:], soc=run.soc[samples:])

        return Predictions({rest(run): soc[:, samples:] for run, soc in self.by_run.items()})

    def filtered(
        self, noise: ChargeNoise, start: float | Literal["true"] | None = "true"
    ) -> "Predictions":
        """After a Kalman filter that counts charge. None starts it at the first estimate."""

        def one(run: Run, soc: Array) -> Array:
            initial_soc = run.soc[0] if start == "true" else start
            return ChargeFilter(run.capacity_ah, noise, initial_soc).run(run.measurements, soc)

        pairs = self.by_run.items()
        return Predictions({run: np.array([one(run, soc) for soc in each]) for run, each in pairs})

    def as_table(self) -> pd.DataFrame:
        """A row for each seed and each sample that counts."""
        runs = pd.concat(
            pd.DataFrame({"run": run.name, "time_s": run.measurements.time_s, "reference": run.soc})
            for run in self.by_run
        )
        seeds = (
            runs.assign(seed=seed, estimate=soc.astype(float)).iloc[
                np.sort(np.arange(len(soc))[rows])
            ]
            for seed, (soc, rows) in enumerate(zip(self.soc, self._scored_rows(), strict=True))
        )
        columns = ["run", "seed", "time_s", "reference", "estimate"]
        return pd.concat(seeds, ignore_index=True)[columns]
