"""A user's Keras callbacks, for methods that train one network or several in turn."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from common.networks.backend import keras
from common.networks.checkpoint import Checkpoint
from common.support.errors import InputError


def require_callbacks(callbacks: Sequence[Any]) -> None:
    for callback in callbacks:
        if not isinstance(callback, keras.callbacks.Callback):
            raise InputError(f"{callback!r} is not an instance of keras.callbacks.Callback.")


@contextmanager
def for_this_network(checkpoint: Checkpoint) -> Iterator[list[Any]]:
    """The callbacks. A network that is not the method's last writes to a subfolder, and leaves
    their attributes as they were given: its best loss is no measure for the next network."""
    callbacks, subfolder = list(checkpoint.callbacks), f"network{checkpoint.stage + 1}"
    given = [(c, dict(vars(c))) for c in callbacks if not checkpoint.is_last_stage]
    for callback, _ in given:
        _write_to(subfolder, callback)
    # A later network must not wipe the first one's log.
    loggers = [c for c in callbacks if isinstance(c, keras.callbacks.CSVLogger) and not c.append]
    for logger in loggers:
        logger.append = checkpoint.stage > 0
    try:
        yield callbacks
    finally:
        for logger in loggers:
            logger.append, logger.append_header = False, True
        for callback, attributes in given:
            vars(callback).clear()
            vars(callback).update(attributes)


def _write_to(subfolder: str, callback: Any) -> None:
    if isinstance(callback, keras.callbacks.ModelCheckpoint):
        path = Path(callback.filepath)
        callback.filepath = str(path.parent / subfolder / path.name)
    elif isinstance(callback, keras.callbacks.TensorBoard):
        callback.log_dir = str(Path(callback.log_dir, subfolder))
    elif isinstance(callback, keras.callbacks.BackupAndRestore):
        folder = str(Path(callback.backup_dir, subfolder))
        options = callback.save_freq, callback.double_checkpoint, callback.delete_checkpoint
        keras.callbacks.BackupAndRestore.__init__(callback, folder, *options)
