"""RoAdam (equations 10 and 12): Adam that slows down after the loss jumps."""

from typing import Any

from common.networks.backend import keras, tf

ops = keras.ops


@keras.saving.register_keras_serializable("soc_repro")
class RoAdam(keras.optimizers.Optimizer):
    """Adam's step divided by d, a running mean of the clipped ratio of successive losses.

    Keras hands an optimiser only gradients, so call `observe_loss` before each `apply`.
    Our training loops do that. In your own `fit`, use `LossReportingModel`.
    """

    def __init__(
        self,
        learning_rate: Any = 5e-4,
        beta_1: float = 0.9,
        beta_2: float = 0.999,
        beta_3: float = 0.999,
        epsilon: float = 1e-8,
        k: float = 0.1,
        K: float = 10.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(learning_rate=learning_rate, **kwargs)
        self.beta_1, self.beta_2, self.beta_3 = beta_1, beta_2, beta_3
        self.epsilon, self.k, self.K = epsilon, k, K

    def build(self, variables: Any) -> None:
        if self.built:
            return
        super().build(variables)
        self._m = [self.add_variable_from_reference(variable, "m") for variable in variables]
        self._v = [self.add_variable_from_reference(variable, "v") for variable in variables]
        self.d = self.add_variable((), "ones", name="d")
        self._previous_loss = self.add_variable((), "zeros", name="previous_loss")

    def observe_loss(self, loss: Any) -> None:
        """Equation 12. The optimiser must be built."""
        loss, previous = ops.abs(loss), ops.convert_to_tensor(self._previous_loss)
        ratio = loss / ops.maximum(previous, 1e-30)
        rising = ops.clip(ratio, self.k, self.K)
        falling = ops.clip(ratio, 1 / self.K, 1 / self.k)
        r = ops.where(loss >= previous, rising, falling)
        # The first step has nothing to compare with, and 0 / 0 is a constant loss.
        r = ops.where(ops.logical_or(ops.equal(self.iterations, 0), loss == previous), 1.0, r)
        self.assign_add(self.d, (1 - self.beta_3) * (r - self.d))
        self.assign(self._previous_loss, loss)

    def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
        """Equation 10, with the (1 - β) terms that the paper's moments lack."""
        index = self._get_variable_index(variable)
        m, v, t = self._m[index], self._v[index], ops.cast(self.iterations + 1, variable.dtype)
        self.assign_add(m, (1 - self.beta_1) * (gradient - m))
        self.assign_add(v, (1 - self.beta_2) * (ops.square(gradient) - v))
        m_hat = m / (1 - ops.power(self.beta_1, t))
        v_hat = v / (1 - ops.power(self.beta_2, t))
        self.assign_sub(variable, learning_rate * m_hat / (self.d * ops.sqrt(v_hat) + self.epsilon))

    def get_config(self) -> dict[str, Any]:
        names = ("beta_1", "beta_2", "beta_3", "epsilon", "k", "K")
        return super().get_config() | {name: getattr(self, name) for name in names}


@keras.saving.register_keras_serializable("soc_repro")
class LossReportingModel(keras.Model):
    """`keras.Model(inputs, outputs)` whose `fit` tells RoAdam each batch's loss."""

    def train_step(self, data: Any) -> Any:
        x, y, sample_weight = keras.utils.unpack_x_y_sample_weight(data)
        with tf.GradientTape() as tape:
            y_pred = self(x, training=True)
            loss = self.compute_loss(x, y, y_pred, sample_weight)
        self.optimizer.build(self.trainable_weights)
        self.optimizer.observe_loss(loss)
        self.optimizer.apply(tape.gradient(loss, self.trainable_weights), self.trainable_weights)
        self._loss_tracker.update_state(loss)
        return self.compute_metrics(x, y, y_pred, sample_weight)
