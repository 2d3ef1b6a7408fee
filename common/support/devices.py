"""Which device the networks run on. Asking does not import TensorFlow."""

import sys


def gpu_in_use() -> str:
    """The GPU's name. Empty if there is none, or if no network has been asked for."""
    return str(getattr(sys.modules.get("common.networks.backend"), "GPU", ""))


def in_words() -> str:
    return f"the GPU ({gpu_in_use()})" if gpu_in_use() else "the CPU"
