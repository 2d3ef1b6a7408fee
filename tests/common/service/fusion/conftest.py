from dataclasses import replace

import pytest

from common.datasets import lg_hg2, simulated
from common.service.fusion import Fusion, Settings


def cycles(*profiles, temperatures_c=(10, 25)):
    drives = [simulated.run(p, t) for t in temperatures_c for p in profiles]
    return [lg_hg2.Cycle(drive, simulated.charge_after(drive)).whole() for drive in drives]


@pytest.fixture(scope="session")
def fusion():
    return Fusion(Settings(updates_per_epoch=40, examples=20_000)).fit(
        cycles("DST", "US06", "LA92")
    )


@pytest.fixture(scope="session")
def service():
    """Three cycles at 10 °C, switched on during the first drive."""
    whole = lg_hg2.joined(cycles("FUDS", "BJDST", "UDDS", temperatures_c=[10]), "service")
    return replace(whole, measurements=whole.measurements[1000:], soc=whole.soc[1000:])
