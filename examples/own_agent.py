"""Train with plain Stable-Baselines3 and evaluate the model: `python examples/own_agent.py`."""

from stable_baselines3 import PPO

import training
from training import FIRST_TRAINING_SEED
from training.learning import NativeVecEnv

ENV_ID = "EVGuangdongRT-v0"


def main(steps: int = 500_000, episodes: int = 10, n_evs: int = 200) -> None:
    envs = NativeVecEnv(ENV_ID, 32, n_evs=n_evs)
    model = PPO("MlpPolicy", envs, n_steps=96, batch_size=512, seed=FIRST_TRAINING_SEED, device="cpu").learn(steps)
    rows = training.evaluate(ENV_ID, {"ppo": model}, with_baselines=True, episodes=episodes, options={"n_evs": n_evs})
    print(training.summarise(rows)[["return", "difference", "difference_low", "difference_high", "verdict", "score"]])


if __name__ == "__main__":
    main()
