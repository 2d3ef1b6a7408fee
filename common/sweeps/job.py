"""One model to train, named by a key that is the same on every machine."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from common.estimators.base import Estimator
from common.estimators.model_files import ModelFiles
from common.measurements import Run
from common.networks.checkpoint import Checkpoint

_READ_OF_A_START = ("trained_on", "temperature_range_c", "fine_tuned_from")


@dataclass(frozen=True, eq=False)
class Job:
    name: str
    method: type[Estimator[Any]]
    settings: Any
    seed: int
    runs: Sequence[Run]
    # For validation. No weight is fitted to them.
    aside: Sequence[Run] = ()
    # The model to fine-tune, if any.
    start: ModelFiles | None = None

    @cached_property
    def key(self) -> str:
        """Of all that its training reads."""
        identity = {
            "method": self.method.method,
            "recipe_version": self.method.recipe_version,
            "settings": vars(self.settings),
            "seed": int(self.seed),
            "runs": [run.digest() for run in self.runs],
            "aside": [run.digest() for run in self.aside],
        }
        if self.start:
            began = {name: v for name, v in self.start.card.items() if name in _READ_OF_A_START}
            identity["start"] = [self.start.weights_sha256(), began]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:16]

    @property
    def label(self) -> str:
        return f"{self.name}-seed{self.seed}"

    def untrained(self) -> Estimator[Any]:
        return self.method(self.settings, self.seed)

    def train(self, checkpoint: Checkpoint | None = None) -> Estimator[Any]:
        """Here and now, with no store."""
        model = self.method.from_files(self.start) if self.start else self.untrained()
        if self.start:
            changes = vars(self.settings).items() - vars(model.settings).items()
            model = model.with_settings(**dict(changes))
            model.seed = self.seed
        return model.fit(
            self.runs, aside=self.aside, checkpoint=checkpoint, warm_start=bool(self.start)
        )

    def cost_s(self) -> float:
        """Roughly how long one core takes to train it."""
        if not self.method.update_cost_s:
            return 3.0
        return float(1 + self.method.update_cost_s * self.settings.work(sum(map(len, self.runs))))
