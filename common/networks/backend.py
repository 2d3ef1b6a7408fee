"""The one place that imports TensorFlow, without its start-up chatter."""

import gc
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def native_output_hidden() -> Iterator[None]:
    """Hide what TensorFlow's C++ code prints, unless the block fails."""
    sys.stderr.flush()
    with tempfile.TemporaryFile() as hidden:
        original = os.dup(2)
        os.dup2(hidden.fileno(), 2)
        try:
            yield
        except Exception:
            hidden.seek(0)
            os.write(original, hidden.read())
            raise
        finally:
            sys.stderr.flush()
            os.dup2(original, 2)
            os.close(original)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The import makes millions of lasting objects, and scanning them takes a fifth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


# Otherwise the first worker takes all of a GPU's memory. Untried on a real GPU.
os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")
# Keep freed memory. Otherwise each update asks the system anew for the record of a long sequence.
os.environ.setdefault("TF_CPU_ALLOCATOR_USE_BFC", "true")
os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
os.environ.setdefault("KERAS_BACKEND", "tensorflow")
with native_output_hidden(), _collector_paused():
    import keras
    import tensorflow as tf

    _gpus = map(tf.config.experimental.get_device_details, tf.config.get_visible_devices("GPU"))
    # The name of the GPU that the networks run on, if there is one.
    GPU = next((details.get("device_name", "unnamed") for details in _gpus), "")

# XLA is the fast path on a CPU. On a GPU it would displace cuDNN's LSTM.
USE_XLA = not GPU
# Recent NVIDIA GPUs would otherwise multiply with 10 bits of mantissa, which moves the results.
tf.config.experimental.enable_tensor_float_32_execution(False)
if GPU:  # Its sums otherwise come in any order, and a seed would not decide the weights.
    tf.config.experimental.enable_op_determinism()
tf.get_logger().setLevel("ERROR")

__all__ = ["GPU", "USE_XLA", "keras", "native_output_hidden", "tf"]
