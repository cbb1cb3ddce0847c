"""Our vector envs as Stable-Baselines3 takes them. Needs the extra `train`."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv

from ev_envs import plain_id
from ev_envs.core.vector import VectorEnv

_TRUNCATED = "TimeLimit.truncated"
_OF_ONE_ROW = {"observation_space": "single_observation_space", "action_space": "single_action_space"}


class NativeVecEnv(VecEnv):
    """`num_envs` episodes in one process, stepped by one kernel call.

    It gives what a `DummyVecEnv` of single envs gives, and takes the keywords of `gym.make`. With `repeats=N`, each N
    envs in turn play the same episodes, which `PairedBuffer` makes use of.
    """

    def __init__(self, env_id: str, num_envs: int, **options: Any) -> None:
        made = gymnasium.make_vec(plain_id(env_id), num_envs, autoreset_mode="SameStep", **options)
        self.env = cast(VectorEnv, made)
        self.simulation = self.env.simulation
        self.last_info: dict[str, Any] = {}
        """The vector env's own `info` of the last step."""
        self.fills_infos = True
        """Whether each row's `info` has the step's terms. A large batch is quicker without them."""
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)

    def seed_rows(self, seeds: Sequence[int]) -> None:
        """Give each row its own seed at the next reset."""
        self._seeds = list(seeds)

    def reset(self) -> np.ndarray:
        observations, info = self.env.reset(seed=self._seeds)
        for row, options in enumerate(self._options):
            if options:
                only_row = np.arange(self.num_envs) == row
                observations, info = self.env.reset(seed=self._seeds, options={**options, "reset_mask": only_row})
        self.reset_infos = _by_row(info) or [{} for _ in range(self.num_envs)]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, terminated, truncated, self.last_info = self.env.step(self._actions)
        ended = terminated | truncated
        if self.fills_infos:
            infos = _by_row({**self.last_info, _TRUNCATED: truncated & ~terminated})
        else:
            infos = [{} for _ in range(self.num_envs)]
        for row in ended.nonzero()[0].tolist():
            infos[row] = self._last_info_of(row, terminated[row])
            if "action_mask" in self.last_info:
                self.reset_infos[row] = {"action_mask": self.last_info["action_mask"][row]}
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()

    def action_masks(self) -> np.ndarray | None:
        """Each row's allowed actions, if the actions are discrete."""
        return self.simulation.action_mask

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name == "scenario":
            return [self.simulation.scenarios[row] for row in rows]
        if attr_name == "config":
            return [self.simulation.config_of(row) for row in rows]
        return [getattr(self.env, _OF_ONE_ROW.get(attr_name, attr_name)) for _ in rows]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(f"cannot set {attr_name}: the rows share one frozen config")

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        rows = list(self._get_indices(indices))
        if method_name == "view":
            return [self.simulation.view(row) for row in rows]
        if method_name != "action_masks":
            raise AttributeError(f"cannot call {method_name}: the rows are not separate env objects")
        return list(getattr(self.env, method_name)()[rows])

    def env_is_wrapped(self, wrapper_class: type[gymnasium.Wrapper], indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[np.ndarray]:
        return self.env.render()

    def _last_info_of(self, row: int, terminated: bool) -> dict[str, Any]:
        final = self.last_info["final_info"]
        (info,) = _by_row(final, slice(row, row + 1))
        if terminated:
            (info["metrics"],) = _by_row(final["metrics"], slice(row, row + 1))
        return info | {"terminal_observation": self.last_info["final_obs"][row], _TRUNCATED: not terminated}


def _by_row(info: Mapping[str, Any], rows: slice = slice(None)) -> list[dict[str, Any]]:
    """The arrays of a vector env's info, as single envs give them."""
    names = [name for name in info if not name.startswith(("_", "final_")) and name != "metrics"]
    columns = [info[name][rows].tolist() if info[name].ndim == 1 else info[name][rows].copy() for name in names]
    return [dict(zip(names, values)) for values in zip(*columns)]  # noqa: B905 - `strict` is slow
