"""Losses and optimisers by name: any of Keras's, or one that a method has registered with it."""

import inspect
from collections.abc import Callable
from typing import Any

from common.networks.backend import keras, tf
from common.networks.recipe import Recipe
from common.support.errors import InputError, unknown_name

# From the outputs and the targets to the loss of each element.
Loss = Callable[[Any, Any], Any]
# Before a loss's name, it means that each target is the value, and then its weight.
WEIGHTED = "weighted-"
_OURS = "soc_repro>"


@keras.saving.register_keras_serializable("soc_repro", "gaussian")
def gaussian_loss(output: Any, target: Any) -> Any:
    """Negative log-likelihood for outputs (mean, log variance), each row weighted by its sigma.

    Without the weight the network gives up on hard samples (beta-NLL, Seitzer et al. 2022).
    """
    mean, log_variance = output[..., :1], output[..., 1:]
    likelihood = (log_variance + (mean - target) ** 2 * tf.exp(-log_variance)) / 2
    return likelihood * tf.stop_gradient(tf.exp(log_variance / 2))


def _keras_loss(name: str) -> Any:
    try:
        found = keras.losses.get(name)
    except ValueError:
        functions = [n for n, f in vars(keras.losses).items() if inspect.isfunction(f)]
        known = ["mse", "mae", *(n for n in functions if n.startswith(("mean_", "huber", "log_")))]
        raise unknown_name("loss", name, known) from None
    found = found() if inspect.isclass(found) else found
    return found.call if isinstance(found, keras.losses.Loss) else found


def loss_named(name: str) -> Loss:
    if name.startswith(WEIGHTED):
        plain = loss_named(name.removeprefix(WEIGHTED))
        return lambda output, target: plain(output, target[..., :1]) * target[..., 1]
    if own := keras.saving.get_registered_object(_OURS + name):
        return own
    loss = _keras_loss(name)
    return lambda output, target: loss(target, output)


def compiled_loss(name: str, output_per_soc: float) -> Any:
    """The loss for `compile`, on a model that gives the SOC. It is the name, if that is enough."""
    if output_per_soc == 1 and not keras.saving.get_registered_object(_OURS + name):
        return name
    loss = loss_named(name)
    return lambda soc, estimate: loss(estimate * output_per_soc, soc * output_per_soc)


def optimiser_named(name: str) -> Any:
    """Its class. As in Keras, the name's case does not matter."""
    registered = keras.saving.get_custom_objects().items()
    candidates = vars(keras.optimizers) | {n.rpartition(">")[2]: kind for n, kind in registered}
    known = {
        known_name: kind
        for known_name, kind in candidates.items()
        if inspect.isclass(kind)
        and issubclass(kind, keras.optimizers.Optimizer)
        and not known_name.endswith("Optimizer")  # The base class, and wrappers of another.
    }
    for known_name, kind in known.items():
        if known_name.lower() == name.lower():
            return kind
    raise unknown_name("optimiser", name, known)


def require_known(recipe: Recipe, usual_loss: str) -> None:
    """A loss of a method's own fits that method's outputs alone, so it cannot be swapped."""
    optimiser_named(recipe.optimiser)
    if recipe.loss != usual_loss:
        if keras.saving.get_registered_object(_OURS + usual_loss):
            raise InputError(f"This method's networks can train only on the loss {usual_loss}.")
        _keras_loss(recipe.loss)
