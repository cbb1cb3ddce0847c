"""A policy in its env. Every command plays its episodes through here."""

import contextlib
import random
import sys
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from baselines.episode import Episode, Transition, is_clairvoyant, is_local, run_episode
from baselines.policy import Policy
from ev_envs.core.env import Env
from training.runtime.fingerprints import all_reachable, is_a

_STREAM = 3  # `Policy.rng` has stream 1, and wrappers have 2
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class Player:
    """A policy that samples repeats, because each episode seeds every random stream that it can draw from.

    Those are Python's, numpy's and torch's, the action space's, and the generators and spaces that the policy holds.
    """

    def __init__(self, policy: Policy, env: Env, *, is_baseline: bool) -> None:
        self.policy, self.env = policy, env
        reached = [] if is_baseline else list(all_reachable(policy))  # baselines draw only from their `rng`
        held = {id(value): value for value in reached if _is_stream(value)}
        # A stream's place decides its seed. `Policy.rng` is there only after a first episode, so it comes last.
        given = {id(vars(value).get("rng")) for value in reached if issubclass(type(value), Policy)}
        in_order = sorted(held.values(), key=lambda stream: id(stream) in given)
        self._streams = [random, np.random, env.action_space, *in_order]

    def play(self, seed: int, watch: Callable[[Transition], Any] | None = None, *, in_space: bool = False) -> Episode:
        """`run_episode`. Afterwards each stream is as it was, so the user's program draws what it would have drawn."""
        with contextlib.ExitStack() as restoring:
            for number, stream in enumerate(self._streams, 1):
                _seed(stream, stream_seed(seed, number), restoring)
            if "torch" in sys.modules:
                _seed(sys.modules["torch"].default_generator, stream_seed(seed), restoring)
            return run_episode(self.env, self.policy, seed, watch, in_space=in_space)

    def row(self, episode: Episode) -> dict[str, Any]:
        """The columns of `episodes.csv` that the episode just played fills."""
        sight = {"clairvoyant": is_clairvoyant(self.policy), "local": is_local(self.policy)}
        return {"return": episode.total_reward, "decision_ms": episode.decision_ms, **sight, **episode.metrics}


def stream_seed(episode_seed: int, number: int = 0) -> int:
    """Never the episode's own seed, from which a policy would draw the episode's future."""
    return int(np.random.SeedSequence(episode_seed, spawn_key=(_STREAM, number)).generate_state(1)[0])


def _is_stream(value: Any) -> bool:
    is_generator = issubclass(type(value), _GENERATORS) and type(value) is not random.SystemRandom
    return is_generator or issubclass(type(value), gymnasium.Space) or is_a(value, "torch.Generator")


def _seed(stream: Any, seed: int, restoring: contextlib.ExitStack) -> None:
    stream = stream.np_random if isinstance(stream, gymnasium.Space) else stream
    if isinstance(stream, np.random.Generator):
        bits = stream.bit_generator
        restoring.callback(setattr, bits, "state", bits.state)
        bits.state = type(bits)(seed).state
    elif hasattr(stream, "getstate"):
        restoring.callback(stream.setstate, stream.getstate())
        stream.seed(seed)
    else:
        restoring.callback(stream.set_state, stream.get_state())
        (stream.manual_seed if hasattr(stream, "manual_seed") else stream.seed)(seed)
