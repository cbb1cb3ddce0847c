"""Play one episode. Every reported result comes through here, and so through `step`."""

import abc
import dataclasses
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, cast

import gymnasium
import numpy as np

from baselines.policy import ClairvoyantPolicy, Policy
from ev_envs import plain_id, simulation_class
from ev_envs.core.config import for_scoring
from ev_envs.core.env import Env
from ev_envs.core.view import View


class Transition(NamedTuple):
    """One step of an episode."""

    action: Any
    observation: np.ndarray
    reward: float
    info: dict[str, Any]
    decision_seconds: float


@dataclasses.dataclass(frozen=True)
class Episode:
    """The result of one episode."""

    total_reward: float
    decision_ms: float
    """The policy's mean time a step, its preparation included."""

    metrics: dict[str, float]
    rewards: tuple[float, ...] = ()
    """Each step's."""


class Driver(Policy):
    """A policy that steps the env itself, as one behind Gymnasium wrappers must."""

    @abc.abstractmethod
    def drive(self, env: Env, seed: int, in_space: bool) -> Iterator[Transition]:
        """`play_on` for this policy."""

    def act(self, view: Any) -> Any:
        raise TypeError("this policy steps the env itself: give it to `play`")


def make_env(env_id: str, policy: Policy, options: Mapping[str, Any] | None = None) -> Env:
    """The env as a policy needs it: its own options win over the given ones, if its problem allows them.

    It plays the test, unless the options name another split. Its reward is the task's.
    """
    options = for_scoring(options or {})
    _check_options(env_id, policy, options)
    return cast(Env, gymnasium.make(plain_id(env_id), **{"split": "test", **options, **policy.options}).unwrapped)


def play(env: Env, policy: Policy, seed: int) -> Iterator[Transition]:
    """Reset the env with `seed` and yield each step of the policy's episode."""
    observation, _ = env.reset(seed=seed)
    return play_on(env, policy, seed, observation)


def play_on(
    env: Env, policy: Policy, seed: int, observation: np.ndarray, *, in_space: bool = False
) -> Iterator[Transition]:
    """`play`, for an env that has just been reset and gave `observation`. `in_space` casts actions into the space."""
    if isinstance(policy, Driver):
        yield from policy.drive(env, seed, in_space)
        return
    started = time.perf_counter()
    prepare(policy, env, seed, env.action_space)
    done = False
    while not done:
        action = policy.act(env.view() if policy.needs_view else View(env.simulation.public_config, observation))
        seconds = time.perf_counter() - started
        if in_space:
            action = cast_into_space(env, action)
        observation, reward, done, _, info = env.step(action)
        yield Transition(action, observation, reward, info, seconds)
        started = time.perf_counter()


def prepare(policy: Policy, env: Env, seed: int, action_space: gymnasium.Space) -> None:
    """Tell a policy that the episode of `seed`, to which the env has been reset, starts."""
    # A stream of its own: a policy that drew from the env's seed would draw the episode's future.
    policy.reset(action_space, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,))))
    if isinstance(policy, ClairvoyantPolicy):
        policy.foresee(env.config, env.scenario)


def is_clairvoyant(policy: Policy) -> bool:
    """Whether tables must mark a policy. One that is given the scenario cannot say otherwise."""
    return policy.sees_future or isinstance(policy, ClairvoyantPolicy)


def is_local(policy: Policy) -> bool:
    """Whether tables mark a policy as one whose agents each act on their own sight alone."""
    return policy.is_local and not is_clairvoyant(policy)


def cast_into_space(env: Env, action: Any) -> Any:
    """The action of the env's own space and type that stands for this one."""
    action = env.simulation.check_actions(action, ())[0]
    return action.clip(-1, 1).astype(np.float32) if action.ndim else action


def run_episode(
    env: Env, policy: Policy, seed: int, watch: Callable[[Transition], Any] | None = None, *, in_space: bool = False
) -> Episode:
    """Play the episode of `seed` to its end. `watch` is called after each step."""
    total_reward = seconds = 0.0
    rewards = []
    observation, _ = env.reset(seed=seed)
    for step in play_on(env, policy, seed, observation, in_space=in_space):
        if watch:
            watch(step)
        total_reward += step.reward
        seconds += step.decision_seconds
        rewards.append(step.reward)
    return Episode(total_reward, 1000 * seconds / len(rewards), step.info["metrics"], tuple(rewards))


def _check_options(env_id: str, policy: Policy, given: Mapping[str, Any]) -> None:
    """Otherwise a policy could make its task easier, and be scored under the task's name."""
    allowed = simulation_class(env_id).config_class.policy_options
    for name, value in policy.options.items():
        is_given_too = name in given and np.array_equal(given[name], value)
        if not (is_given_too or (name in allowed and value in allowed[name])):
            listed = ", ".join(f"{option}={choice!r}" for option, choices in allowed.items() for choice in choices)
            raise ValueError(
                f"a policy may not set the option {name}={value!r}, which would change its task: set it for all "
                f"policies, with --set or options=. In {plain_id(env_id)} a policy may set {listed or 'no option'}"
            )
