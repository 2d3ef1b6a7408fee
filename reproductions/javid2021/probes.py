"""The small networks on which the readings and the optimisers are compared."""

from dataclasses import replace

from reproductions.javid2021.model import Settings

CELLS = PANASONIC, A123 = "panasonic", "a123"

# The rate is higher than the paper's and decays, so that the error settles in few updates.
_SMALL = Settings(
    units=(16, 8),
    epochs=20,
    updates_per_epoch=500,
    learning_rate=1e-2,
    cosine_decay=True,
    clip_norm=1.0,
)
CHOSEN = "each-step"
# By name: the reading in words, and its settings.
PROBES = {
    CHOSEN: ("each 500 steps from a fresh state", _SMALL),
    "whole-run": ("the state carried on from full", replace(_SMALL, learns="whole-run", lanes=0)),
}
# By name: the reference fit in words, and whether its inputs are only added up.
REFERENCES = {"added": ("inputs added up", True), "joint": ("inputs joined", False)}
# What 500 steps as logged are at 1 Hz.
HISTORY_SAMPLES = {PANASONIC: 50, A123: 500}

# The paper's rate and its 50 s of history, in a tenth of the steps. That allows the thousands of
# updates over which RoAdam's beta_3 acts, and three seeds.
FOR_OPTIMISERS = Settings(units=(32, 8), sequence=50, epochs=20, updates_per_epoch=300)
OPTIMISER_SEEDS = 3


def described(settings: Settings) -> str:
    """The reduced budget of a small network."""
    units = " and ".join(map(str, settings.units))
    return f"{units} units, {settings.epochs * settings.updates_per_epoch} updates"
