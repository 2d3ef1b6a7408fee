"""What an estimator hands to the exports that hold all of it: C, and NumPy alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from common.circuits.tabulated import Cell
from common.circuits.one_rc import Circuit
from common.circuits.one_rc_ukf import UkfNoise


@dataclass(frozen=True)
class Portable:
    # Source files without their suffix, each after those that it uses. A name is one of
    # common/export/parts, and a path is the method's own.
    parts: Sequence[str | Path]
    # Sizes are whole numbers. All else is floats, or arrays of them.
    constants: Mapping[str, Any]


def circuit_constants(circuits: Sequence[Circuit]) -> dict[str, Any]:
    """The OCV curves lie in rows of one length. They are fitted or tabulated alike."""
    return {
        "circuits": len(circuits),
        "knots": len(circuits[0].ocv.soc),
        "circuit_temperature_c": np.array([c.temperature_c for c in circuits]),
        "circuit_r0_ohm": np.array([c.r0_ohm for c in circuits]),
        "ocv_soc": np.stack([c.ocv.soc for c in circuits]),
        "ocv_v": np.stack([c.ocv.voltage_v for c in circuits]),
    }


def ukf_constants(circuits: Sequence[Circuit], noise: UkfNoise) -> dict[str, Any]:
    return circuit_constants(circuits) | {
        "circuit_r1_ohm": np.array([c.r1_ohm for c in circuits]),
        "circuit_tau_s": np.array([c.tau_s for c in circuits]),
        **{f"ukf_{name.lower()}": np.array(v, float) for name, v in noise._asdict().items()},
    }


def cell_constants(cell: Cell, *unused: str) -> dict[str, Any]:
    """Without the fields `unused`, of which a C compiler would warn."""
    arrays = {n: v for n, v in cell.arrays().items() if n.removeprefix("cell_") not in unused}
    return {"knots": len(cell.socs), "temperatures": len(cell.temperatures_c)} | arrays
