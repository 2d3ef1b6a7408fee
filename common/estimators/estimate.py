"""What an estimator is told before a log, and what it gives for one."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from common.measurements import Array


class Start(NamedTuple):
    """What is known at a log's first sample. A method ignores what it has no use for."""

    soc: float | None = None
    capacity_ah: float | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """Each array has a value for each sample. What the method does not give is None."""

    soc: Array
    sigma: Array | None = None
    # RMSE, MAE and maximum against the log's SOC column, as fractions. Empty without one.
    errors: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    capacity_ah: Array | None = None
    remaining_ah: Array | None = None
    # The sum of the `Status` bits, which is 0 where all is well.
    status: Array | None = None
    # In a pack: the SOC of each cell, by the number that the log gives it.
    cell_soc: dict[int, Array] = field(default_factory=dict)
    # Of those, the cells with the lowest and the highest SOC, on average over the log.
    weakest_cell: int | None = None
    strongest_cell: int | None = None

    def by_sample(self) -> dict[str, Array]:
        """The arrays that it has, by name."""
        return {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray)}
