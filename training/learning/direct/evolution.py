"""An evolution strategy.

It follows Salimans and others, *Evolution Strategies as a Scalable Alternative to Reinforcement Learning*.
It disturbs the weights and holds that for a whole episode, so it needs no critic, and no jitter raises a peak. Each
disturbance and its opposite play the same episode, which takes out the luck of prices and arrivals.
"""

import functools
import io
from typing import Self

import numpy as np

from ev_envs.core.simulation import Simulation
from training.learning.batches import paired_leads, play_batch
from training.learning.direct.calibration import calibrate
from training.learning.direct.parameters import Parameters
from training.learning.direct.settings import DirectRecipe
from training.policies.entity_kernel import Norms
from training.policies.entity_network import EntityNetwork

_LAST_RATE = 0.02  # of the first
_MOST_DEVIATIONS = 3.0  # that one pair may count for


class Evolution:
    """The state of a search."""

    def __init__(self, recipe: DirectRecipe, norms: Norms, centre: np.ndarray, steps: int) -> None:
        self._recipe, self.norms, self.centre = recipe, norms, centre
        self.parameters = Parameters(norms, recipe.unit_neurons, recipe.vehicle_neurons)
        self.steps = steps
        """The env steps so far, those of the calibration among them."""

    @classmethod
    def start(cls, recipe: DirectRecipe, simulation: Simulation, rng: np.random.Generator) -> Self:
        """An untrained one."""
        norms, steps = calibrate(simulation, rng)
        return cls(recipe, norms, Parameters(norms, recipe.unit_neurons, recipe.vehicle_neurons).first(rng), steps)

    @classmethod
    def load(cls, recipe: DirectRecipe, checkpoint: bytes) -> Self:
        """What `to_bytes` gave."""
        with np.load(io.BytesIO(checkpoint), allow_pickle=False) as stored:
            return cls(recipe, Norms(*(stored[name] for name in Norms._fields)), stored["centre"], int(stored["steps"]))

    def to_bytes(self) -> bytes:
        file = io.BytesIO()
        np.savez(file, allow_pickle=False, centre=self.centre, steps=self.steps, **self.norms._asdict())
        return file.getvalue()

    @property
    def network(self) -> EntityNetwork:
        """The one at the centre of the search."""
        return self.parameters.network(self.centre[None])

    def improve(self, simulation: Simulation, rng: np.random.Generator) -> float:
        """Play one generation and step towards its better candidates. Returns their mean return."""
        recipe = self._recipe
        progress = self.steps / recipe.steps
        noise = recipe.noise * recipe.last_noise_share**progress
        directions = rng.standard_normal((recipe.n_envs // 2, self.centre.size), np.float32)
        in_pairs = np.stack([directions, -directions], axis=1).reshape(recipe.n_envs, -1)
        simulation.start_shared(rng, recipe.repeats)
        candidates = self.parameters.network(self.centre + noise * in_pairs)
        act = functools.partial(candidates.actions, simulation.layout, simulation.action_space)
        returns, n_steps = play_batch(simulation, act)
        self.steps += n_steps

        gradient = _weigh(paired_leads(returns, recipe.return_power)) @ directions
        rate = recipe.learning_rate * max(1 - progress, _LAST_RATE)
        moved = self.centre + rate * gradient
        self.centre = np.sign(moved) * np.maximum(np.abs(moved) - rate * recipe.sparsity, 0)
        return float(returns.mean())


def _weigh(leads: np.ndarray) -> np.ndarray:
    """How much each pair counts. The result does not depend on the reward's unit."""
    deviations = leads / (np.sqrt(np.mean(leads**2)) + 1e-12)
    return (deviations.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS) / np.sqrt(leads.size)).astype(np.float32)
