"""Env steps a second, with random actions and resets."""

import itertools
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from benchmarks.figures import in_turns, with_range
from ev_envs import ENV_IDS
from ev_envs.tasks import GROUPS

_N_ACTIONS = 97


class Player:
    """An env, or a vector env, with actions that are drawn beforehand."""

    def __init__(self, env: Any, least_steps: int = 1) -> None:
        self._env, self._least_steps = env, least_steps
        self._n_rows = getattr(env, "num_envs", 0)
        env.reset(seed=0)
        env.action_space.seed(0)
        self._actions = [env.action_space.sample() for _ in range(_N_ACTIONS)]
        self.n_steps: list[int] = []
        """Of each call, over all rows."""

    def __call__(self) -> None:
        """Play whole episodes, each with the start of the next."""
        actions, n_steps = itertools.cycle(self._actions), 0
        while n_steps < self._least_steps:
            n_steps += self._play_batch(actions) if self._n_rows else self._play_one(actions)
        self.n_steps.append(n_steps)

    def rates(self, timings: np.ndarray) -> np.ndarray:
        """Steps a second in the last calls, from what `in_turns` gives for them."""
        wall, _ = timings
        return self.n_steps[-wall.size :] / wall

    def _play_one(self, actions: Iterator[Any]) -> int:
        n_steps, terminated, truncated = 0, False, False
        while not (terminated or truncated):
            _, _, terminated, truncated, _ = self._env.step(next(actions))
            n_steps += 1
        self._env.reset()
        return n_steps

    def _play_batch(self, actions: Iterator[Any]) -> int:
        n_steps = n_ended = 0
        while n_ended < self._n_rows:
            n_ended += int(np.count_nonzero(self._env.step(next(actions))[2]))
            n_steps += self._n_rows
        self._env.step(next(actions))
        return n_steps


def measure() -> Iterator[dict[str, str]]:
    players = {"`CartPole-v1`": Player(gymnasium.make("CartPole-v1"), 20_000)}
    players |= {f"`{env_id}`": Player(gymnasium.make(env_id), 2880) for env_id in (*ENV_IDS, *GROUPS["any"])}
    timings = in_turns(players)
    rates = {name: player.rates(timings[name]) for name, player in players.items()}
    for name, rate in rates.items():
        yield {
            "Env": name,
            "Thousand steps a second": with_range(rate / 1000),
            "Times CartPole": with_range(rate / rates["`CartPole-v1`"]),
        }
