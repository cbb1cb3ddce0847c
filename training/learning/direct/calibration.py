"""Find the usual size of each input, from episodes of random actions."""

import numpy as np

from ev_envs.core.simulation import Simulation
from training.policies.entity_kernel import Norms

_MOST_EPISODES = 32
_EVERY_NTH_STEP = 5  # no divisor of an hour's slots
_HELD_ACTION, _ACTION_NOISE = 0.7, 0.3  # a level that is held for the episode leads to more kinds of state than noise
_CONSTANT, _LEAST_DEVIATION, _LEAST_RELATIVE_DEVIATION = 1e-5, 1e-3, 0.1


class _Moments:
    def __init__(self, n_inputs: int) -> None:
        self._count, self._sums = 0, np.zeros((2, n_inputs))

    def add(self, rows: np.ndarray) -> None:
        self._count += len(rows)
        self._sums += [rows.sum(axis=0), (rows**2).sum(axis=0)]

    def norm(self) -> np.ndarray:
        """An input that never changes is switched off, since nothing can be learned about it."""
        mean, square = self._sums / max(self._count, 1)
        deviation = np.sqrt(np.maximum(square - mean**2, 0))
        least = np.maximum(_LEAST_RELATIVE_DEVIATION * np.abs(mean), _LEAST_DEVIATION)
        return np.array([mean, (deviation > _CONSTANT) / np.maximum(deviation, least)], np.float32)


def calibrate(simulation: Simulation, rng: np.random.Generator) -> tuple[Norms, int]:
    """The normalisation of each kind of input, and the steps that this took."""
    layout = simulation.layout
    of_shared, of_units, of_vehicles = (_Moments(len(names)) for names in (layout.shared, layout.unit, layout.vehicle))
    simulation.start_shared(rng, 1)
    held = rng.uniform(-_HELD_ACTION, _HELD_ACTION, (simulation.n_rows, 1))
    n_steps = step = 0
    while (rows := np.flatnonzero(~simulation.done[:_MOST_EPISODES])).size:
        if step % _EVERY_NTH_STEP == 0:
            shared, units, vehicles = layout.split(simulation.observation[rows].astype(float))
            of_shared.add(shared)
            of_units.add(np.concatenate(units))
            of_vehicles.add(vehicles[vehicles[..., 0] > 0])
        simulation.step(_random_actions(simulation, held, rng), rows)
        step += 1
        n_steps += rows.size
    unit = of_units.norm()
    of_mean_unit = unit if layout.n_units > 1 else np.zeros_like(unit)  # a lone unit would get its block twice
    return Norms(np.hstack([of_shared.norm(), of_mean_unit]), unit, of_vehicles.norm()), n_steps


def _random_actions(simulation: Simulation, held: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if (mask := simulation.action_mask) is not None:
        return (rng.random(mask.shape) + mask).argmax(axis=1)
    return held + rng.uniform(-_ACTION_NOISE, _ACTION_NOISE, (len(held), *(simulation.action_space.shape or ())))
