"""The recipe's training from one checkpoint to the next."""

import dataclasses
import time
from typing import cast

import gymnasium
import numpy as np

from ev_envs.core.simulation import Simulation
from ev_envs.core.vector import VectorEnv
from training.learning.direct.evolution import Evolution
from training.learning.direct.settings import DirectRecipe
from training.learning.stages import Progress, Stage
from training.policies.agent import Agent

_FIRST_GAP, _LONGEST_GAP = 1 / 128, 1 / 4  # of the whole run; in between, the gaps double


@dataclasses.dataclass(frozen=True)
class DirectStage(Stage):
    """Its last generation is played to the end, so it may pass the steps that were asked for."""

    def __call__(self) -> Progress:
        started, run, recipe = time.thread_time(), self.run, DirectRecipe(**self.run.hyperparameters)
        simulation = self._open_simulation(recipe)
        search = self._open_search(recipe, simulation)
        measure = self._open_curve()

        def take_point(steps: int) -> dict[str, float]:
            return {"steps": steps, **measure(Agent(run, search.network)), "seconds": time.thread_time() - started}

        first_point = take_point(0) if self.checkpoint is None else None
        rng = np.random.default_rng([run.seed, search.steps, 1])
        gap = np.clip(search.steps, _FIRST_GAP * run.total_steps, _LONGEST_GAP * run.total_steps)
        last_step, scalars = min(search.steps + gap, run.total_steps), []
        while search.steps < last_step:
            mean_return = search.improve(simulation, rng)
            scalars.append((search.steps, {"train/return": mean_return}))
        done = dataclasses.replace(run, steps=search.steps)
        return Progress(done, search.network, search.to_bytes(), take_point(search.steps), scalars, first_point)

    def untrained(self) -> Agent:
        recipe = DirectRecipe(**self.run.hyperparameters)
        return Agent(self.run, self._open_search(recipe, self._open_simulation(recipe)).network)

    def _open_simulation(self, recipe: DirectRecipe) -> Simulation:
        return cast(VectorEnv, gymnasium.make_vec(self.run.env, recipe.n_envs, **self.options)).simulation

    def _open_search(self, recipe: DirectRecipe, simulation: Simulation) -> Evolution:
        if self.checkpoint is not None:
            return Evolution.load(recipe, self.checkpoint)
        return Evolution.start(recipe, simulation, np.random.default_rng([self.run.seed, 0, 0]))
