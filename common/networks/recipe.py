"""How a network is trained. Each method's settings extend this."""

import math
from dataclasses import dataclass, field

# Marks a setting that came after models were stored. At its default it stays out of their keys.
LATER = {"later": True}


@dataclass(frozen=True)
class Recipe:
    epochs: int = 1
    batch_size: int = 64
    # 0 is one pass over the examples. A number gives every data set the same budget.
    updates_per_epoch: int = 0
    optimiser: str = "Adam"
    learning_rate: float = 1e-3
    cosine_decay: bool = False
    loss: str = "mse"
    # Adds this times the sum of squared kernel weights to the loss.
    l2: float = 0.0
    # The largest global gradient norm; 0 leaves gradients alone.
    clip_norm: float = 0.0
    # Keep the weights of the epoch with the lowest validation loss, not the last.
    keep_best: bool = False
    shuffle: bool = field(default=True, metadata=LATER)

    def rate_at(self, epoch: int) -> float:
        decay = (1 + math.cos(math.pi * epoch / self.epochs)) / 2 if self.cosine_decay else 1.0
        return self.learning_rate * decay

    def updates(self, examples: int) -> int:
        return self.epochs * (self.updates_per_epoch or math.ceil(examples / self.batch_size))
