"""Training with callbacks: `keras.Model.fit`, on the plain model that `keras_model` gives.

Keras runs the epochs and the callbacks, and that model's variables are the ones that learn. Each
update is the fast loop's own, so both loops give one result, for every method.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from common.measurements import Array
from common.networks import fitting
from common.networks.backend import USE_XLA, keras, tf
from common.networks.callbacks import for_this_network
from common.networks.checkpoint import Checkpoint
from common.networks.fitting import Course, Examples, Trainer
from common.networks.network import Architecture, Network
from common.networks.objectives import WEIGHTED, compiled_loss
from common.networks.recipe import Recipe
from common.support.arrays import part

# `fit` is given the numbers of the batches, and not the batches. It would fetch those ahead, and
# a batch's carried state is known only once the batch before it has run.
_BATCH_NUMBER = tf.TensorSpec((), tf.int64)
_SCHEDULERS = keras.callbacks.LearningRateScheduler, keras.callbacks.ReduceLROnPlateau


class Shown(NamedTuple):
    """What callbacks have as `self.model`, and the network's plain copy: all of it, or a part."""

    model: Any
    plain: Any
    output_per_soc: float


def fit_with_callbacks(
    architecture: Architecture,
    shown: Shown,
    training: Examples,
    validation: Examples | None,
    recipe: Recipe,
    seed: int,
    checkpoint: Checkpoint,
) -> tuple[Network, dict[str, list[float]]]:
    """As `fit_network`, with the callbacks of `checkpoint`."""
    with for_this_network(checkpoint) as callbacks:
        # Keras's backup lacks the curves, the best weights and the carried states.
        backups = [c for c in callbacks if isinstance(c, keras.callbacks.BackupAndRestore)]
        record = Checkpoint(Path(backups[0].backup_dir) if backups else None)
        saved = record.load() or {}
        course = Course.resumed(saved, training)
        if finished := list(part(saved, "finished").values()):
            return Network(architecture, finished), course.curves()

        trainer = _PlainTrainer(architecture, shown, recipe)
        epochs = _Epochs(trainer, training, validation, seed, course)
        epochs.sets_rate = not any(isinstance(c, _SCHEDULERS) for c in callbacks)
        if backups:
            keep = keras.callbacks.LambdaCallback(
                on_epoch_end=lambda *_: record.save(course.arrays(training))
            )
            callbacks.insert(callbacks.index(backups[0]), keep)

        def after_epoch(epoch: int, _: Any) -> None:
            shown.model.stop_training |= epochs.has_diverged()
            checkpoint.report((epoch + 1) / recipe.epochs)

        _on_batch_numbers(shown.model, "train", epochs.train_batch)
        _on_batch_numbers(shown.model, "test", epochs.test_batch)
        training_batches, validation_batches = epochs.batch_numbers()
        # Ours comes first, so that the user's have the last word on the rate and the weights.
        callbacks = [epochs, *callbacks, keras.callbacks.LambdaCallback(on_epoch_end=after_epoch)]
        shown.model.fit(
            training_batches,
            validation_data=validation_batches,
            epochs=recipe.epochs,
            callbacks=callbacks,
            shuffle=False,
            verbose=0,
        )
    if epochs.has_diverged():
        course.require_finite()
    network = fitting.finite_network(architecture, trainer.weights())
    if not checkpoint.is_last_stage:
        record.save(course.arrays(training) | fitting.numbered("finished", network.weights))
    return network, course.curves()


class _PlainTrainer(Trainer):
    """Runs our layers, which are faster and carry a state, on the variables of the plain model."""

    def __init__(self, architecture: Architecture, shown: Shown, recipe: Recipe) -> None:
        super().__init__(architecture, recipe)
        self._shown, self.variables = shown.model, shown.plain.weights
        self._plain = dict(zip(map(id, self.model.weights), self.variables, strict=True))
        both = ([layer for layer in m.layers if layer.weights] for m in (self.model, shown.plain))
        self._layers = list(zip(*both, strict=True))
        loss = compiled_loss(recipe.loss.removeprefix(WEIGHTED), shown.output_per_soc)
        optimiser = self._new_optimiser(shown.model)
        shown.model.compile(optimiser, loss)
        if not (isinstance(loss, str) and type(optimiser).__module__.startswith("keras.")):
            shown.model.get_compile_config = dict  # Plain Keras could not open a file with these.
        self._compiled_for: Any = None

    def weights(self) -> list[Array]:
        return [variable.numpy() for variable in self.variables]

    def follow_callbacks(self) -> None:
        """Compile anew if one has frozen a layer, thawed one, or replaced the optimiser."""
        now = self._shown.optimizer, [variable.trainable for variable in self.variables]
        if now != self._compiled_for:
            self._compiled_for, self.optimiser = now, self._shown.optimizer
            if not self.optimiser.built:
                self.optimiser.build(self._shown.trainable_variables)
            for layer, copied in self._layers:
                layer.trainable = copied.trainable
            step = self._step if self._trained() else functools.partial(self._loss, training=True)
            self.step = tf.function(step, jit_compile=USE_XLA, autograph=False)

    def _trained(self) -> list[Any]:
        return [variable for variable in self.variables if variable.trainable]

    def _loss(
        self, inputs: list[Any], targets: Any, row_weights: Any, training: bool = False
    ) -> Any:
        pairs = [(ours, self._plain.get(id(ours), ours)) for ours in self.model.variables]
        values = [(ours, tf.convert_to_tensor(kept.value)) for ours, kept in pairs]
        with keras.StatelessScope(values, collect_losses=True) as scope:
            found = super()._loss(inputs, targets, row_weights, training)
        for ours, kept in pairs:
            if training and not ours.trainable:  # Batch statistics, and Dropout's seeds.
                kept.assign(scope.get_current_value(ours))
        return found


class _Epochs(keras.callbacks.Callback):
    """The recipe within `fit`: each epoch's batches and rate, `patience` and `keep_best`."""

    def __init__(
        self,
        trainer: _PlainTrainer,
        training: Examples,
        validation: Examples | None,
        seed: int,
        course: Course,
    ) -> None:
        super().__init__()
        self._trainer, self._recipe, self._course = trainer, trainer.recipe, course
        self._training, self._validation, self._seed = training, validation, seed
        # Until a callback changes the rate. From then on it is that callback's.
        self.sets_rate = True
        trainer.follow_callbacks()
        trainer.optimiser.learning_rate.assign(self._recipe.learning_rate)
        # The weights after the last epoch, if its loss was not finite.
        self._spoilt: list[Array] = []

    def batch_numbers(self) -> tuple[Any, Any]:
        """For training and validation. Fresh cuts may give some epochs a batch more than others."""

        def most(examples: Examples, size: int) -> int:
            rngs = (np.random.default_rng((self._seed, e)) for e in range(self._recipe.epochs))
            return -(-max(len(examples.draw(rng)) for rng in rngs) // size)

        recipe, numbers = self._recipe, tf.data.Dataset.range
        training = numbers(recipe.updates_per_epoch or most(self._training, recipe.batch_size))
        if self._validation is None:
            return training, None
        return training, numbers(most(self._validation, fitting.validation_batch_size(recipe)))

    def on_epoch_begin(self, epoch: int, logs: Any = None) -> None:
        self._epoch = epoch
        self._trainer.seed_layers(self._seed, epoch)
        self._order, self._held_out = fitting.epoch_examples(
            self._training, self._validation, self._recipe, self._seed, epoch
        )
        del self._course.losses[epoch:], self._course.validation_losses[epoch:]
        if self._rate_is_of(max(epoch - 1, 0), epoch):
            self.model.optimizer.learning_rate.assign(np.float32(self._recipe.rate_at(epoch)))

    def _rate_is_of(self, *epochs: int) -> bool:
        if self.sets_rate:
            rate = self.model.optimizer.learning_rate  # No variable, if it is a schedule's.
            planned = [np.float32(self._recipe.rate_at(epoch)) for epoch in epochs]
            self.sets_rate = isinstance(rate, keras.Variable) and rate.numpy() in planned
        return self.sets_rate

    def train_batch(self, number: int) -> dict[str, float]:
        self._rate_is_of(self._epoch)
        self._trainer.follow_callbacks()
        size = self._recipe.batch_size
        return self._batch(self._trainer.step, self._training, self._order, size, number)

    def test_batch(self, number: int) -> dict[str, float]:
        assert self._validation, "only then has `fit` batches to validate"
        size = fitting.validation_batch_size(self._recipe)
        return self._batch(self._trainer.loss, self._validation, self._held_out, size, number)

    def _batch(
        self, step: Any, examples: Examples, order: Array, size: int, number: int
    ) -> dict[str, float]:
        indices = order[number * size : (number + 1) * size]
        if len(indices) == 0:
            raise StopIteration  # As Keras's own step ends an epoch.
        loss = fitting.batch_loss(self._trainer, step, examples, indices, size)
        mean = self.model.metrics[0]
        mean.update_state(loss, sample_weight=len(indices))
        return {"loss": float(mean.result())}

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        weights = self._trainer.weights()
        self._course.add(self._recipe, logs["loss"], logs.get("val_loss"), weights)
        self._spoilt = [] if np.isfinite(logs["loss"]) else weights
        if 0 < self._recipe.patience <= self._course.epochs_since_best:
            self.model.stop_training = True

    def on_train_end(self, logs: Any = None) -> None:
        if self._course.best and not self.has_diverged():
            for variable, values in zip(self._trainer.variables, self._course.best, strict=True):
                variable.assign(values)

    def has_diverged(self) -> bool:
        """The loss is not finite, and no callback has put earlier weights back."""
        is_same = functools.partial(np.array_equal, equal_nan=True)
        return bool(self._spoilt) and all(map(is_same, self._spoilt, self._trainer.weights()))


def _on_batch_numbers(model: Any, phase: str, step: Callable[[int], dict[str, float]]) -> None:
    """Let `step` take the batch numbers. Other data, such as a callback's, go Keras's way."""
    name, make_usual = f"{phase}_function", getattr(model, f"make_{phase}_function")

    def make(force: bool = False) -> None:
        if force or getattr(model, name) is None:
            make_usual(force=True)
            setattr(model, name, functools.partial(either, getattr(model, name)))

    def either(usual: Any, batches: Any) -> Any:
        is_ours = getattr(batches, "element_spec", None) == _BATCH_NUMBER
        return step(int(next(batches))) if is_ours else usual(batches)

    setattr(model, f"make_{name}", make)
