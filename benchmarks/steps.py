"""Env steps a second, with random actions and resets."""

from collections.abc import Iterator
from typing import Any

import gymnasium

from benchmarks.figures import Figure, peak_memory_mb, seconds
from ev_envs import ENV_IDS

_BATCH = 64


def step_rate(env: Any, n_steps: int) -> float:
    """Steps a second, over all the episodes of a vector env."""
    env.reset(seed=0)
    env.action_space.seed(0)
    batch = getattr(env, "num_envs", 0)

    def run() -> None:
        for _ in range(n_steps):
            _, _, terminated, truncated, _ = env.step(env.action_space.sample())
            if not batch and (terminated or truncated):
                env.reset()

    return n_steps * max(batch, 1) / seconds(run)


def measure() -> Iterator[Figure]:
    cartpole = step_rate(gymnasium.make("CartPole-v1"), 20_000)
    yield Figure("`CartPole-v1`", cartpole, "steps/s")
    rates = {f"`{env_id}`": step_rate(gymnasium.make(env_id), 2880) for env_id in ENV_IDS}
    rates["`EVParkingLot-v0`, batch of 64"] = step_rate(gymnasium.make_vec("EVParkingLot-v0", _BATCH), 970)
    small = gymnasium.make_vec("EVAggIET-v0", _BATCH, n_evs=1000, ev_weight=30)
    rates["`EVAggIET-v0`, 1,000 EVs, batch of 64"] = step_rate(small, 289)
    for name, rate in rates.items():
        yield Figure(name, rate, f"steps/s, {rate / cartpole:.2g} x CartPole")
    yield Figure("Peak memory of all those", peak_memory_mb(), "MB")
