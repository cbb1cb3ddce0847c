"""A reward of one's own, to train on. Evaluation still scores the env's reward.

ev-envs train EVParkingLot-v0 --wrapper examples/own_reward.py:SmoothPower --out runs/smooth
"""

import tempfile
from typing import Any

import gymnasium as gym

import training


class SmoothPower(gym.Wrapper):
    """Also pay for the square of the power, so that a high load costs something before it sets a new peak."""

    weight = 0.02

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        kw_per_vehicle = info["power_kw"] / self.get_wrapper_attr("config").n_evs
        return observation, float(reward) - self.weight * kw_per_vehicle**2, terminated, truncated, info


def main(steps: int = 300_000, episodes: int = 10) -> None:
    with tempfile.TemporaryDirectory() as folder:
        training.train("EVParkingLot-v0", folder, steps=steps, wrapper=SmoothPower)
        rows = training.evaluate("EVParkingLot-v0", {"smooth": folder, "greedy": "greedy"}, episodes=episodes)
    print(rows.groupby("policy")["return"].mean())


if __name__ == "__main__":
    main()
