"""How a network is trained. Each method's settings extend this."""

import math
from dataclasses import dataclass, replace
from typing import Self

from common.settings import chosen


@dataclass(frozen=True)
class Recipe:
    epochs: int = 1
    batch_size: int = 64
    # A number gives every data set the same budget.
    updates_per_epoch: int = chosen(0, "0 is one pass over the examples", least=0)
    optimiser: str = "Adam"
    learning_rate: float = 1e-3
    cosine_decay: bool = False
    loss: str = "mse"
    # Adds this times the sum of squared kernel weights to the loss.
    l2: float = 0.0
    # The largest global gradient norm; 0 leaves gradients alone.
    clip_norm: float = 0.0
    # Keep the weights of the epoch with the lowest loss, and not the last. That is the validation
    # loss where the method has one, and otherwise the training loss.
    keep_best: bool = False
    patience: int = chosen(0, "stop after so many epochs with no lower loss; 0 never does", least=0)
    shuffle: bool = chosen(True)
    least_ambient_span_c: float = chosen(
        0.0, "over a narrower span of ambients, the temperature is no input", outside_tables=12.0
    )

    def rate_at(self, epoch: int) -> float:
        decay = (1 + math.cos(math.pi * epoch / self.epochs)) / 2 if self.cosine_decay else 1.0
        return self.learning_rate * decay

    def for_a_budget(self) -> Self:
        """With what suits a training that is far shorter than the method's own."""
        return replace(self, cosine_decay=True)

    def work(self, samples: int) -> float:
        """Of a training on so many samples, in updates of the default size."""
        examples = samples / getattr(self, "sequence", 1)
        updates = self.updates_per_epoch or math.ceil(examples / self.batch_size)
        return self.epochs * updates * self.batch_size / type(self).batch_size
