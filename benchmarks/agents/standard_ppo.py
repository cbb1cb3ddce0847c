"""Stable-Baselines3's PPO as its manual advises: normalised, on 32 envs, and with the mask where there is one."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from ev_envs.core.vector import VectorEnv
from training.learning import NativeVecEnv
from training.learning.curve import evaluate_batch, open_tuning_envs
from training.policies.run_folder import CURVE, MODEL
from training.runtime.seeds import FIRST_TRAINING_SEED, FIRST_TUNING_SEED

N_ENVS = 32
SETTINGS: dict[str, Any] = {"n_steps": 128, "batch_size": 1024, "n_epochs": 5, "learning_rate": 1e-3}
CHECKPOINTS = (0, 16_384, 32_768, 65_536, 131_072, 262_144, 524_288, 786_432, 1_003_520)
"""The env steps at which the curve has a point. The last is the first whole rollout past a million, and the end."""


def open_standard_ppo(task_id: str, seed: int) -> Any:
    """An untrained model."""
    torch.set_num_threads(1)
    envs = VecNormalize(NativeVecEnv(task_id, N_ENVS, n_threads=1))
    algorithm: Any = MaskablePPO if isinstance(envs.action_space, spaces.Discrete) else PPO
    return algorithm("MlpPolicy", envs, seed=FIRST_TRAINING_SEED + N_ENVS * seed, device="cpu", **SETTINGS)


def evaluate_model(envs: VectorEnv, model: Any, first_seed: int = FIRST_TUNING_SEED) -> dict[str, float]:
    """`evaluate_batch` for such a model."""

    def act(observations: np.ndarray) -> np.ndarray:
        masks = {"action_masks": envs.simulation.action_mask} if isinstance(model, MaskablePPO) else {}
        return model.predict(model.env.normalize_obs(observations), deterministic=True, **masks)[0]

    return evaluate_batch(envs, act, first_seed)


def train_standard_ppo(task_id: str, seed: int, folder: Path) -> None:
    """Leave the model, its statistics and `curve.csv` in the folder."""
    started = time.process_time()
    model, tuning_envs, points = open_standard_ppo(task_id, seed), open_tuning_envs(task_id, {}), []
    for steps in CHECKPOINTS:
        if steps:
            model.learn(steps - model.num_timesteps, reset_num_timesteps=False)
        means = evaluate_model(tuning_envs, model)
        points.append({"steps": steps, **means, "seconds": round(time.process_time() - started, 1)})
    folder.mkdir(parents=True, exist_ok=True)
    model.save(folder / MODEL)
    model.env.save(str(folder / "vecnormalize.pkl"))
    pd.DataFrame(points).to_csv(folder / CURVE, index=False)
