"""The state of a training run, kept on disk so that it resumes after a kill."""

import contextlib
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from common.measurements import Array
from common.support.arrays import pack, unpack
from common.support.files import write_bytes

PROGRESS = "progress"


class Checkpoint:
    """What follows one training: its saved state, its progress and its callbacks.

    With no folder it keeps nothing.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.resumed_s = 0.0
        self.callbacks: Sequence[Any] = ()
        self._interval_s = float(os.environ.get("SOC_CHECKPOINT_SECONDS", "10"))
        self._saved_at = time.monotonic()
        self.stage, self.stages = 0, 1

    def begin_stage(self, stage: int, of: int) -> None:
        """For methods that train several networks in turn. Stages count from 0."""
        self.stage, self.stages = stage, of

    @property
    def is_last_stage(self) -> bool:
        return self.stage == self.stages - 1

    def load(self) -> dict[str, Array] | None:
        """The last saved state. A damaged one counts as none, so the stage starts again."""
        if self.folder is None:
            return None
        try:
            return unpack((self.folder / f"stage{self.stage}.npz").read_bytes())
        except (OSError, ValueError):
            return None

    def is_due(self) -> bool:
        return self.folder is not None and time.monotonic() - self._saved_at >= self._interval_s

    def save(self, state: dict[str, Array]) -> None:
        if self.folder is not None:
            write_bytes(self.folder / f"stage{self.stage}.npz", pack(state))
            self._saved_at = time.monotonic()

    def report(self, stage_share: float) -> None:
        """Tell the waiting command how much is done."""
        if self.folder is not None:
            with contextlib.suppress(OSError):
                share = (self.stage + stage_share) / self.stages
                (self.folder / PROGRESS).write_text(f"{share:.4f}")


def share_done(folder: Path) -> float | None:
    """What the job in `folder` last reported, if anything."""
    try:
        return float((folder / PROGRESS).read_text())
    except (OSError, ValueError):
        return None
