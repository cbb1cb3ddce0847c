"""An evolution strategy's training from one checkpoint to the next."""

import dataclasses
from typing import cast

import gymnasium
import numpy as np

from ev_envs.core.simulation import Simulation
from ev_envs.core.vector import VectorEnv
from training.learning.direct.evolution import Evolution
from training.learning.direct.settings import DirectRecipe, ImitationRecipe
from training.learning.imitation import imitate
from training.learning.stages import Progress, Stage
from training.policies.agent import Agent
from training.policies.run_folder import IMITATION

_FIRST_GAP, _LONGEST_GAP = 1 / 128, 1 / 4  # of the whole run; in between, the gaps double


@dataclasses.dataclass(frozen=True)
class DirectStage(Stage):
    """Its last generation is played to the end, so it may pass the steps that were asked for."""

    def __call__(self) -> Progress:
        run, recipe, take_point = self.run, self._recipe(), self._open_curve()
        simulation = self._open_simulation(recipe)
        search = self._open_search(recipe, simulation)
        points = [] if self.checkpoint else [take_point(search.network, 0)]
        rng = np.random.default_rng([run.seed, search.steps, 1])
        if isinstance(recipe, ImitationRecipe) and not self.checkpoint:
            imitate(search, recipe, run.env, self.options, rng)
        gap = np.clip(search.steps, _FIRST_GAP * run.total_steps, _LONGEST_GAP * run.total_steps)
        last_step, scalars = min(search.steps + gap, run.total_steps), []
        while search.steps < last_step:
            mean_return = search.improve(simulation, rng)
            scalars.append((search.steps, {"train/return": mean_return}))
        done = dataclasses.replace(run, steps=search.steps)
        points.append(take_point(search.network, search.steps))
        return Progress(done, search.network, search.to_bytes(), points, scalars)

    def untrained(self) -> Agent:
        recipe = self._recipe()
        return Agent(self.run, self._open_search(recipe, self._open_simulation(recipe)).network)

    def _recipe(self) -> DirectRecipe:
        return (ImitationRecipe if self.run.algo == IMITATION else DirectRecipe)(**self.run.hyperparameters)

    def _open_simulation(self, recipe: DirectRecipe) -> Simulation:
        return cast(VectorEnv, gymnasium.make_vec(self.run.env, recipe.n_envs, **self.options)).simulation

    def _open_search(self, recipe: DirectRecipe, simulation: Simulation) -> Evolution:
        if self.checkpoint is not None:
            return Evolution.load(recipe, self.checkpoint)
        return Evolution.start(recipe, simulation, np.random.default_rng([self.run.seed, 0, 0]))
