"""The network's weights as one vector, in units in which the same noise suits all of them."""

import math
from typing import Any

import numpy as np

from training.policies.entity_kernel import SCALE, Norms, Weights
from training.policies.entity_network import EntityNetwork, weight_shapes

# A hidden neuron's weights count this many times, so that they move as fast as the outputs do, which start at 0.
_HIDDEN_GAIN = 5.0
_FIRST_BIAS = 0.3
_CONTEXT_SHARE_FOR_VEHICLES = 0.5


class Parameters:
    """A weight is its parameter over the root of the number of inputs that are in use."""

    def __init__(self, norms: Norms, n_unit_hidden: int, n_vehicle_hidden: int) -> None:
        self._norms = norms
        self._shapes = weight_shapes(norms, n_unit_hidden, n_vehicle_hidden)
        self._ends = np.cumsum([0, *map(math.prod, self._shapes)]).tolist()
        n_context, n_unit, n_vehicle = (max(int(np.count_nonzero(norm[SCALE])), 1) for norm in norms)
        for_units = (n_context + n_unit) ** -0.5
        self.scale = _joined(
            *_scales(self._shapes[:3], for_units, for_units),
            *_scales(self._shapes[3:], _CONTEXT_SHARE_FOR_VEHICLES * for_units, n_vehicle**-0.5),
        )

    def first(self, rng: np.random.Generator) -> np.ndarray:
        """Random hidden neurons, and every output at 0, which is the middle of each action's range."""
        parts = [rng.standard_normal(shape) / _HIDDEN_GAIN for shape in self._shapes]
        for context, own, output in (parts[:3], parts[3:]):
            context[:, -1] *= _FIRST_BIAS
            context[0] = own[:, 0] = output[:] = 0
        return _joined(*parts)

    def network(self, candidates: np.ndarray) -> EntityNetwork:
        """From a row of parameters for each candidate."""
        parts = self.split(candidates * self.scale)
        return EntityNetwork(self._norms, Weights(*(np.array(part, np.float32, order="C") for part in parts)))

    def split(self, weights: Any) -> list[Any]:
        """The fields of `Weights`, from an array or a tensor whose last axis has them all."""
        parts = zip(self._ends, self._ends[1:], self._shapes, strict=False)
        return [weights[..., first:end].reshape(*weights.shape[:-1], *shape) for first, end, shape in parts]


def _scales(shapes: list[tuple[int, ...]], of_context: float, of_own: float) -> list[np.ndarray]:
    """For the network of the units, or that of the vehicles."""
    context, own, output = (np.ones(shape) for shape in shapes)
    context[:, :-1] *= of_context
    own *= of_own
    context[1:] *= _HIDDEN_GAIN
    own[:, 1:] *= _HIDDEN_GAIN
    return [context, own, output / math.sqrt(output.size + 1)]


def _joined(*parts: np.ndarray) -> np.ndarray:
    return np.concatenate([part.ravel() for part in parts], dtype=np.float32)
