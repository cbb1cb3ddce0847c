"""Our vector envs as Stable-Baselines3 takes them. Needs the extra `train`."""

from collections.abc import Sequence
from typing import Any, cast

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from ev_envs.core.vector import VectorEnv


class NativeVecEnv(VecEnv):
    """`num_envs` episodes in one process, stepped by one kernel call.

    A row's `info` is empty until its episode ends; then it has `terminal_observation` and `metrics`.
    """

    def __init__(self, env_id: str, num_envs: int, **options: Any) -> None:
        made = gymnasium.make_vec(f"ev_envs:{env_id}", num_envs, autoreset_mode="SameStep", **options)
        self.env = cast(VectorEnv, made)
        self.last_info: dict[str, Any] = {}
        """The vector env's own `info` of the last step."""
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)

    def seed_rows(self, seeds: Sequence[int]) -> None:
        """Give each row its own seed at the next reset."""
        self._seeds = list(seeds)

    def reset(self) -> np.ndarray:
        observations, _ = self.env.reset(seed=self._seeds)
        self._reset_seeds()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, _, self.last_info = self.env.step(self._actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for row in ended.nonzero()[0]:
            metrics = self.last_info["final_info"]["metrics"]
            infos[row] = {
                "terminal_observation": self.last_info["final_obs"][row],
                "TimeLimit.truncated": False,
                "metrics": {name: float(values[row]) for name, values in metrics.items() if name[0] != "_"},
            }
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(f"cannot set {attr_name}: the rows share one frozen config")

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        if method_name != "action_masks":
            raise AttributeError(f"cannot call {method_name}: the rows are not separate env objects")
        return list(getattr(self.env, method_name)()[list(self._get_indices(indices))])

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[np.ndarray]:
        return self.env.render()
