"""The speed of `ev-envs train`: the recipe `direct` on one core, and the env's share of the time under PPO."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from typing import Any
from unittest import mock

from benchmarks.figures import Figure
from ev_envs import ENV_IDS
from training.learning import train
from training.learning.models import ALGORITHMS
from training.learning.recipes import read_recipe
from training.learning.vec_env import NativeVecEnv

_DIRECT_STEPS = 2_000_000


def _share(env_id: str) -> Figure:
    algo = "maskable-ppo" if env_id == "EVStationSelect-v0" else "ppo"
    recipe, _ = read_recipe(env_id, algo, {}, {})
    step, own_learn, spans, shares = NativeVecEnv.step_wait, ALGORITHMS[algo].learn, [], []

    def timed(env: NativeVecEnv) -> Any:
        started = time.perf_counter()
        result = step(env)
        spans.append(time.perf_counter() - started)
        return result

    def learn(model: Any, *arguments: Any, **keywords: Any) -> None:
        spans.clear()  # of the calibration
        started = time.perf_counter()
        own_learn(model, *arguments, **keywords)
        shares.append(sum(spans) / (time.perf_counter() - started))

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(NativeVecEnv, "step_wait", timed),
        mock.patch.object(ALGORITHMS[algo], "learn", learn),
    ):
        steps = min(recipe.n_envs * recipe.checkpoint_steps, 120_000)
        in_one_stage = {"first_checkpoint_steps": recipe.checkpoint_steps}
        train(env_id, folder, algo=algo, steps=steps, hyperparameters=in_one_stage)
    (share,) = shares
    return Figure(f"The env's share of PPO training, `{env_id}`", 100 * share, "%")


def _direct_rate(env_id: str) -> Figure:
    """By the clock, with the calibration, the curve and the checkpoints."""
    rates = []
    for steps in (_DIRECT_STEPS // 20, *[_DIRECT_STEPS] * 3):  # the first run may have to compile
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            agent = train(env_id, folder, recipe="direct", steps=steps)
            rates.append(agent.run.steps / (time.perf_counter() - started))
    return Figure(f"The recipe `direct`, `{env_id}`", statistics.median(rates[1:]), "steps/s")


def measure() -> Iterator[Figure]:
    yield from map(_direct_rate, ("EVParkingLot-v0", "EVChargingSite-v1"))
    yield from map(_share, ENV_IDS)
