"""A model with Stable-Baselines3's `predict`, played as it was trained: with its memory, masks and normalisation."""

import copy
import inspect
from collections.abc import Sequence
from typing import Any, Self

import gymnasium
import numpy as np

from baselines.policy import Policy
from training.policies.normalisation import LastObservations, Statistics
from training.runtime.fingerprints import is_a

_LEAVE_OBSERVATIONS_ALONE = ("VecMonitor", "VecCheckNan", "VecVideoRecorder")


class FrameStack:
    """As `VecFrameStack`: the newest frame comes last, and those before the episode's first are zeros."""

    def __init__(self, n_frames: int) -> None:
        self.n_frames = n_frames

    def reset(self) -> None:
        self._frames: list[np.ndarray] = []

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        earlier = self._frames or [np.zeros_like(observation)] * self.n_frames
        self._frames = [*earlier[1:], observation]
        return np.concatenate(self._frames, axis=-1)


class Model(Policy):
    """Acts deterministically. `filters` are what stood between the env and the model in training, in that order."""

    def __init__(self, predictor: Any, filters: Sequence[Any] = ()) -> None:
        self.predictor = predictor
        self.filters = list(filters)
        self.needs_view = "action_masks" in inspect.signature(predictor.predict).parameters
        self._memory_names = [name for name in ("state", "episode_start") if _takes(predictor.predict, name)]

    @classmethod
    def of(cls, model: Any) -> Self:
        """Of a model in memory, with the vector wrappers of the env that it holds."""
        if not is_a(model, "stable_baselines3.BaseAlgorithm"):
            return cls(model)
        if hasattr(model, "calibration"):  # `training.train` made it
            return cls(model, [_Calibration(model.calibration[0])])
        return cls(model, _filters_of(model.env))

    @property
    def interface(self) -> dict[str, str]:
        """The interface options that it was trained with, if it still has one of that env's spaces."""
        spaces = (getattr(self.predictor, name, None) for name in ("observation_space", "action_space"))
        return next(filter(None, (getattr(space, "interface", None) for space in spaces)), {})

    def check(self, env: gymnasium.Env) -> None:
        """Raise `ValueError` if the model cannot get in this env what it got in training."""
        self._check_spaces(env)
        is_normalised = any(isinstance(step, Statistics | _Calibration) for step in self.filters)
        if is_normalised or not is_a(self.predictor, "stable_baselines3.BaseAlgorithm"):
            return
        if not LastObservations.of(vars(self.predictor)).are_raw:
            raise ValueError(
                "it seems to have been trained under VecNormalize, and has lost the statistics: give the model's file "
                "instead, or load it with env=VecNormalize.load(...)"
            )

    def reset(self, action_space: gymnasium.Space, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        self._state, self._is_first = None, True
        self._not_sampling = {"deterministic": True} if _takes(self.predictor.predict, "deterministic") else {}
        for step in self.filters:
            step.reset()
        start_episode(self.predictor)

    def act(self, view: Any) -> Any:
        observation = copy.deepcopy(view.observation)
        for step in self.filters:
            observation = step(observation)
        memory = {"state": self._state, "episode_start": np.array([self._is_first])}
        keywords = {name: memory[name] for name in self._memory_names}
        if self.needs_view:
            keywords["action_masks"] = view.action_mask.copy()
        result = self.predictor.predict(observation, **self._not_sampling, **keywords)
        self._state = result[1] if isinstance(result, tuple) and len(result) > 1 else None
        self._is_first = False
        return as_array(result if self._is_bare_action(result) else result[0])

    def _is_bare_action(self, result: Any) -> bool:
        """Otherwise the action comes first, in a pair with the state or in a batch."""
        is_flat_list = isinstance(result, list) and all(map(np.isscalar, result))
        return (is_flat_list or not isinstance(result, tuple | list)) and np.shape(result) == self.action_space.shape

    def _check_spaces(self, env: gymnasium.Env) -> None:
        if not any(is_a(self.predictor, f"stable_baselines3.{name}") for name in ("BaseAlgorithm", "BasePolicy")):
            return
        n_frames = np.prod([step.n_frames for step in self.filters if isinstance(step, FrameStack)], dtype=int)
        n_observed = gymnasium.spaces.flatdim(env.observation_space) * n_frames
        n_expected = gymnasium.spaces.flatdim(self.predictor.observation_space)
        if n_observed != n_expected or self.predictor.action_space != env.action_space:
            raise ValueError(
                f"it takes {n_expected} numbers and acts in {self.predictor.action_space}, but the env gives "
                f"{n_observed} and takes {env.action_space}: give the options and the wrapper that it was trained with"
            )


def _takes(function: Any, keyword: str) -> bool:
    parameters = inspect.signature(function).parameters
    return keyword in parameters or any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())


def start_episode(found: Any) -> None:
    """Tell a user's stateful object that an episode starts, if it has a `reset()`."""
    if not callable(reset := getattr(found, "reset", None)):
        return
    try:
        inspect.signature(reset).bind()
    except TypeError:
        raise ValueError(
            "its reset needs arguments, so it would carry its memory into the next episode: give them defaults, "
            "or name a lambda around it if it keeps nothing"
        ) from None
    reset()


def as_array(action: Any) -> Any:
    """A tensor as numpy has it. Anything else stays as it is."""
    return action.detach().cpu().numpy() if is_a(action, "torch.Tensor") else action


class _Calibration:
    def __init__(self, normalisation: Any) -> None:
        self._normalisation = normalisation

    def reset(self) -> None:
        """It keeps nothing of an episode."""

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return self._normalisation(observation)


def _filters_of(envs: Any) -> list[Any]:
    filters: list[Any] = []
    while is_a(envs, "stable_baselines3.VecEnvWrapper"):
        if is_a(envs, "stable_baselines3.VecNormalize"):
            filters.insert(0, Statistics.of(envs))
        elif is_a(envs, "stable_baselines3.VecFrameStack"):
            filters.insert(0, FrameStack(envs.stacked_obs.n_stack))
        elif (name := type(envs).__name__) not in _LEAVE_OBSERVATIONS_ALONE:
            raise ValueError(
                f"the model was trained under {name}, which cannot be applied to one env: save the model and name its "
                f"file, and give what {name} does to observations or actions as wrapper="
            )
        envs = envs.venv
    return filters
