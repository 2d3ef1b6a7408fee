"""The fast training loop: compiled steps, repeatable from a seed, resumable at any epoch."""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from common.measurements import Array
from common.networks.backend import USE_XLA, tf
from common.networks.checkpoint import Checkpoint
from common.networks.network import Architecture, Network, pad_rows
from common.networks.objectives import loss_named, optimiser_named
from common.networks.recipe import Recipe
from common.support.arrays import nest, part
from common.support.errors import DivergedError, InputError

# Compiled steps hold their variables, so a process trains one network at a time.
_TRAINING = threading.Lock()
# Smaller batches than this go to the compiled code many at a time, as calling it for each would
# take longer than the update itself.
_SMALL_BATCH, _ROWS_IN_A_CALL = 16, 4096


@dataclass(frozen=True, eq=False)
class CarriedStates:
    """For examples that follow one another, the state in which each begins."""

    before: Array
    # Which examples end a run, and so hand nothing on.
    is_last: Array

    def hand_on(self, indices: Array, after: Array) -> None:
        goes_on = ~self.is_last[indices]
        self.before[indices[goes_on] + 1] = after[: len(indices)][goes_on]


@dataclass(frozen=True, eq=False)
class Examples:
    """Examples named by index and gathered one batch at a time."""

    # The indices for one pass. It may draw other ones each time.
    draw: Callable[[np.random.Generator], Array]
    # Indices -> the network's inputs and its targets, each with a row for each index.
    gather: Callable[[Array], tuple[list[Array], Array]]
    carried: CarriedStates | None = None

    def batch(self, indices: Array, size: int) -> tuple[list[Array], Array, Array]:
        """Inputs, targets and row weights. The rows that fill a short batch weigh nothing."""
        inputs, targets = self.gather(indices)
        weights = np.full(len(indices), 1 / len(indices), np.float32)
        if len(indices) == size:
            return inputs, targets, weights
        return [pad_rows(x, size) for x in inputs], pad_rows(targets, size), pad_rows(weights, size)


class Trainer:
    """A model, its optimiser and their compiled steps, reused from one fit to the next."""

    def __init__(self, architecture: Architecture, recipe: Recipe) -> None:
        architecture.template()
        self.model, self.recipe = architecture.build(), recipe
        self._losses = loss_named(recipe.loss)
        self.optimiser = self._new_optimiser(self.model)
        weights = set(map(id, self.model.weights))
        # The states of Dropout and its like.
        self._seeds = [v for v in self.model.variables if id(v) not in weights]
        # Filling a short batch spares a compilation, where that cannot change the result.
        self.may_fill_batches = _keeps_rows_apart(self.model)
        self.loss = tf.function(self._loss, jit_compile=USE_XLA, autograph=False)
        self.step = tf.function(self._step, jit_compile=USE_XLA, autograph=False)
        self.steps = tf.function(self._steps, jit_compile=USE_XLA, autograph=False)

    def _new_optimiser(self, model: Any) -> Any:
        kind = optimiser_named(self.recipe.optimiser)
        optimiser = kind(global_clipnorm=self.recipe.clip_norm or None)
        optimiser.build(model.trainable_variables)
        return optimiser

    def _trained(self) -> list[Any]:
        return list(self.model.trainable_variables)

    def _loss(
        self, inputs: list[Any], targets: Any, row_weights: Any, training: bool = False
    ) -> Any:
        """The loss with the layers' own penalties, and the network's next state if it has one."""
        outputs = self.model(inputs[0] if len(inputs) == 1 else inputs, training=training)
        output, *state = tf.nest.flatten(outputs)
        losses = self._losses(output, targets)
        by_row = tf.reduce_mean(losses, range(1, len(losses.shape)))
        return sum(
            map(tf.reduce_sum, self.model.losses), tf.reduce_sum(by_row * row_weights)
        ), state

    def _step(self, inputs: list[Any], targets: Any, row_weights: Any) -> Any:
        variables = self._trained()
        with tf.GradientTape() as tape:
            loss, state = self._loss(inputs, targets, row_weights, training=True)
            objective = loss
            if self.recipe.l2 and (kernels := [v for v in variables if "kernel" in v.name]):
                squares = [tf.reduce_sum(v * v) for v in kernels]
                objective = loss + self.recipe.l2 * tf.add_n(squares)
        gradients = tape.gradient(objective, variables)
        if hasattr(self.optimiser, "observe_loss"):
            self.optimiser.observe_loss(objective)
        self.optimiser.apply(gradients, variables)
        return loss, state

    def _steps(self, inputs: list[Any], targets: Any, rows: Any) -> Any:
        """An update for each batch along the first axis. Returns the sum of the `rows` losses."""
        size = targets.shape[1]

        def step(batch: Any, total: Any) -> tuple[Any, Any]:
            is_real = tf.cast(batch * size + tf.range(size) < rows, tf.float32)
            count = tf.reduce_sum(is_real)
            loss, _ = self._step([x[batch] for x in inputs], targets[batch], is_real / count)
            return batch + 1, total + loss * count

        return tf.while_loop(lambda batch, _: batch * size < rows, step, (0, 0.0))[1]

    def reset(self, weights: list[Array], optimiser_state: list[Array] | None = None) -> None:
        self.model.set_weights(weights)
        # Some optimisers begin with a copy of the weights, so each fit needs a new one's state.
        state = optimiser_state or [v.numpy() for v in self._new_optimiser(self.model).variables]
        self.optimiser.set_weights(state)

    def seed_layers(self, seed: int, epoch: int) -> None:
        rng = np.random.default_rng([seed, epoch, 1])
        for state in self._seeds:
            state.assign([rng.integers(2**31), 0])


def _keeps_rows_apart(layer: Any) -> bool:
    """Batch statistics and penalties on activity take in every row, as a user's own layer may."""
    is_known = type(layer).__module__.startswith(("keras.", "common."))
    if layer.non_trainable_weights or layer.activity_regularizer or not is_known:
        return False
    return all(map(_keeps_rows_apart, getattr(layer, "layers", ())))


_trainer = functools.cache(Trainer)


@dataclass
class Course:
    """How a training has gone so far."""

    losses: list[float]
    validation_losses: list[float]
    best: list[Array] = field(default_factory=list)

    @classmethod
    def resumed(cls, saved: dict[str, Array], training: Examples) -> "Course":
        """The inverse of `arrays`. The carried states go back into `training`."""
        if training.carried:
            training.carried.before[:] = saved.get("states", 0)
        curves = list(saved.get("loss", [])), list(saved.get("validation_loss", []))
        return cls(*curves, list(part(saved, "best").values()))

    def arrays(self, training: Examples) -> dict[str, Array]:
        states = {"states": training.carried.before} if training.carried else {}
        curves = {name: np.array(curve) for name, curve in self.curves().items()}
        return numbered("best", self.best) | states | curves

    def add(
        self, recipe: Recipe, loss: float, validation_loss: float | None, weights: list[Array]
    ) -> None:
        """An epoch has ended so."""
        self.losses.append(loss)
        self.validation_losses += [] if validation_loss is None else [validation_loss]
        if recipe.keep_best and self.epochs_since_best == 0:
            self.best = weights

    @property
    def epochs_since_best(self) -> int:
        watched = self.validation_losses or self.losses
        return len(watched) - 1 - int(np.nan_to_num(watched, nan=np.inf).argmin()) if watched else 0

    def require_finite(self) -> None:
        if not np.isfinite(self.losses[-1]):
            raise DivergedError(
                f"The loss became {self.losses[-1]} in epoch {len(self.losses)}, so nothing was "
                "stored. Check the data, or lower the learning rate."
            )

    def curves(self) -> dict[str, list[float]]:
        curves = {"loss": self.losses, "validation_loss": self.validation_losses}
        return {name: list(map(float, curve)) for name, curve in curves.items() if curve}


def fit_network(
    architecture: Architecture,
    training: Examples,
    validation: Examples | None,
    recipe: Recipe,
    seed: int,
    checkpoint: Checkpoint,
    start: list[Array] | None = None,
) -> tuple[Network, dict[str, list[float]]]:
    """Train from `seed` or from the weights `start`, or go on from `checkpoint`. Returns the
    network and its loss curves."""
    step_recipe = replace(
        Recipe(), **{n: getattr(recipe, n) for n in ("optimiser", "loss", "l2", "clip_norm")}
    )
    with _TRAINING:
        trainer = _trainer(architecture, step_recipe)
        model, saved = trainer.model, checkpoint.load() or {}
        weights = list(part(saved, "weights").values()) or start or architecture.first_weights(seed)
        trainer.reset(weights, list(part(saved, "optimiser").values()))
        course = Course.resumed(saved, training)
        spent_s = float(saved.get("spent_s", 0.0))
        checkpoint.resumed_s += spent_s
        started_s = time.process_time() - spent_s

        def save() -> None:
            checkpoint.save(
                numbered("weights", model.get_weights())
                | numbered("optimiser", [v.numpy() for v in trainer.optimiser.variables])
                | course.arrays(training)
                | {"spent_s": np.array(time.process_time() - started_s)}
            )

        for epoch in range(len(course.losses), recipe.epochs):
            if 0 < recipe.patience <= course.epochs_since_best:
                break
            trainer.optimiser.learning_rate.assign(np.float32(recipe.rate_at(epoch)))
            trainer.seed_layers(seed, epoch)
            order, held_out = epoch_examples(training, validation, recipe, seed, epoch)
            loss, validation_loss = _updates(trainer, training, order, recipe), None
            if validation:
                size = validation_batch_size(recipe)
                validation_loss = _mean_loss(trainer, trainer.loss, validation, held_out, size)
            course.add(recipe, loss, validation_loss, model.get_weights())
            course.require_finite()
            if checkpoint.is_due():
                save()
            checkpoint.report((epoch + 1) / recipe.epochs)
        save()
        weights = course.best or model.get_weights()
    return finite_network(architecture, weights), course.curves()


def finite_network(architecture: Architecture, weights: list[Array]) -> Network:
    if not all(np.isfinite(values).all() for values in weights):
        raise DivergedError("The last update made a weight infinite, so nothing was stored.")
    return Network(architecture, weights)


def validation_batch_size(recipe: Recipe) -> int:
    return max(recipe.batch_size, _SMALL_BATCH)


def numbered(name: str, arrays: list[Array]) -> dict[str, Array]:
    return nest(name, {str(index): values for index, values in enumerate(arrays)})


def _in_batches(indices: Array, size: int) -> Iterator[Array]:
    return (indices[start : start + size] for start in range(0, len(indices), size))


def epoch_examples(
    training: Examples, validation: Examples | None, recipe: Recipe, seed: int, epoch: int
) -> tuple[Array, Array]:
    """The indices to train on, in their order, and those to validate on."""
    # Each epoch has its own generator, so a resumed run draws what an unbroken one would.
    rng = np.random.default_rng((seed, epoch))

    def one_pass() -> Array:
        indices = training.draw(rng)
        return rng.permutation(indices) if recipe.shuffle else indices

    order = one_pass()
    if len(order) == 0:
        raise InputError("The training runs are too short to give one training example.")
    if recipe.updates_per_epoch:
        wanted = recipe.updates_per_epoch * recipe.batch_size
        while len(order) < wanted:
            order = np.concatenate([order, one_pass()])
        order = order[:wanted]
    return order, validation.draw(rng) if validation else order[:0]


def _updates(trainer: Trainer, examples: Examples, order: Array, recipe: Recipe) -> float:
    """Trains on the examples in this order, and returns their mean loss."""
    size = recipe.batch_size
    if size >= _SMALL_BATCH or examples.carried or not trainer.may_fill_batches:
        return _mean_loss(trainer, trainer.step, examples, order, size)
    total, rows = 0.0, _ROWS_IN_A_CALL // size * size
    for indices in _in_batches(order, rows):
        inputs, targets, _ = examples.batch(indices, rows)
        *inputs, targets = (x.reshape(-1, size, *x.shape[1:]) for x in (*inputs, targets))
        total += float(trainer.steps(inputs, targets, tf.constant(len(indices))))
    return total / len(order)


def batch_loss(trainer: Trainer, step: Any, examples: Examples, indices: Array, size: int) -> float:
    """Puts one batch through `step`, which is the trainer's `step` or its `loss`."""
    loss, state = step(*examples.batch(indices, size if trainer.may_fill_batches else len(indices)))
    if examples.carried:
        examples.carried.hand_on(indices, state[0].numpy())
    return float(loss)


def _mean_loss(trainer: Trainer, step: Any, examples: Examples, order: Array, size: int) -> float:
    total = 0.0
    for indices in _in_batches(order, size):
        total += batch_loss(trainer, step, examples, indices, size) * len(indices)
    return total / len(order)
