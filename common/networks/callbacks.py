"""Keras callbacks in our training loop, which calls them around each epoch."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from common.errors import InputError
from common.networks.backend import keras

_BATCH_HOOKS = [
    f"on_{phase}batch_{moment}" for phase in ("", "train_", "test_") for moment in ("begin", "end")
]


def require_callbacks(callbacks: Sequence[Any]) -> None:
    """Many updates run inside one compiled call, so nothing can be called between them."""
    for callback in callbacks:
        if not isinstance(callback, keras.callbacks.Callback):
            raise InputError(f"{callback!r} is not an instance of keras.callbacks.Callback.")
        # Keras's own have such hooks, and use them only if a frequency asks for it.
        own = [kind for kind in type(callback).__mro__ if not kind.__module__.startswith("keras.")]
        hooks = [name for each in (callback, *own) for name in vars(each) if name in _BATCH_HOOKS]
        hooks += [
            n for n in ("update_freq", "save_freq") if getattr(callback, n, "epoch") != "epoch"
        ]
        if hooks:
            raise InputError(
                f"{type(callback).__name__} has {hooks[0]}, which acts on batches. Callbacks are "
                "called only around the training and each epoch."
            )


@contextmanager
def following(
    callbacks: Sequence[Any], model: Any, optimiser: Any, epochs: int, is_first_network: bool
) -> Iterator[Any]:
    """The callbacks as one, between their `on_train_begin` and `on_train_end`."""
    model.optimizer, model.stop_training = optimiser, False
    listed = keras.callbacks.CallbackList(list(callbacks), model=model, epochs=epochs, verbose=0)
    # A method's second network must not wipe the first one's log.
    loggers = [c for c in callbacks if isinstance(c, keras.callbacks.CSVLogger) and not c.append]
    for logger in loggers:
        logger.append = not is_first_network
    try:
        listed.on_train_begin()
        yield listed
        listed.on_train_end()
    finally:
        for logger in loggers:
            logger.append = False
