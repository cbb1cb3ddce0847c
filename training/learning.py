"""Train an agent with Stable-Baselines3 and write its run folder. Needs the extra `train`."""

import importlib.metadata
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

import baselines
from training.progress import progress_bar
from training.runs import FIRST_TRAINING_SEED, Run, save_run
from training.sb3 import NativeVecEnv
from training.shaping import PerUnit

_SEEDS_PER_RUN = 1000
_ALGORITHMS: dict[str, Any] = {"ppo": PPO, "maskable-ppo": MaskablePPO}


class _Advance(BaseCallback):
    def __init__(self, advance: Callable[[], None]) -> None:
        super().__init__()
        self._advance = advance

    def _on_step(self) -> bool:
        self._advance()
        return True


def train(
    env_id: str,
    out: Path,
    *,
    algo: str = "ppo",
    steps: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] = {},
) -> PPO | MaskablePPO:
    """Train for `steps` env steps, rounded up to whole rollouts, and save the agent in the new folder `out`."""
    baselines.suite(env_id)
    if algo not in _ALGORITHMS:
        raise ValueError(f"unknown --algo {algo!r}: choose {' or '.join(_ALGORITHMS)}")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise ValueError(f"{out} is not empty: choose a new folder with --out")
    recipe = tomllib.loads(Path(__file__).with_name("hyperparameters.toml").read_text())[env_id]
    # The recipe's small fleet only makes sense as a whole.
    options = dict(options) if "n_evs" in options else {**recipe["options"], **options}
    native = NativeVecEnv(env_id, recipe["n_envs"], **options)
    layout = native.env.simulation.layout
    has_masks = native.env.simulation.action_mask is not None
    if algo == "maskable-ppo" and not has_masks:
        raise ValueError(f"{env_id} has no action masks: use --algo ppo")
    per_unit = layout.n_units > 1 and not layout.n_vehicles and not has_masks
    env: VecEnv = PerUnit(native, env_id) if per_unit else native
    out.mkdir(parents=True, exist_ok=True)

    torch.set_num_threads(1)  # networks this small run slower on more
    settings = dict(recipe["ppo"])
    first_rate = settings.pop("learning_rate")
    settings["batch_size"] = min(settings["batch_size"], settings["n_steps"] * env.num_envs)
    model = _ALGORITHMS[algo](
        "MlpPolicy",
        VecNormalize(env, norm_obs=False, gamma=settings["gamma"]),
        learning_rate=lambda left: first_rate * max(left, 0.02),
        policy_kwargs={} if has_masks else {"log_std_init": recipe["log_std_init"]},
        seed=seed,
        device="cpu",
        **settings,
    )
    native.seed(FIRST_TRAINING_SEED + seed * _SEEDS_PER_RUN)
    rollout = native.num_envs * model.n_steps
    rollouts = -(-(steps or recipe["steps"]) // rollout)
    with progress_bar() as bar:
        task = bar.add_task(f"{env_id} {algo}", total=rollouts * rollout)
        model.learn(rollouts * model.n_steps * env.num_envs, _Advance(lambda: bar.advance(task, native.num_envs)))

    model.save(out / "model.zip")
    network = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    linear = [layer for layer in network if isinstance(layer, torch.nn.Linear)]
    versions = {name: importlib.metadata.version(name) for name in ("ev-envs", "stable-baselines3", "torch", "numpy")}
    run = Run(env_id, algo, rollouts * rollout, seed, options, per_unit, versions)
    save_run(out, run, [(layer.weight.detach().numpy(), layer.bias.detach().numpy()) for layer in linear])
    return model
