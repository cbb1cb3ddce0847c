"""Make a policy that samples repeat: each episode seeds every random stream that it can draw from."""

import contextlib
import random
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from baselines.policy import Policy
from training.runtime.fingerprints import all_reachable, is_a

_STREAM = 3  # `Policy.rng` has stream 1, and wrappers have 2
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def stream_seed(episode_seed: int, number: int = 0) -> int:
    """Never the episode's own seed, from which a policy would draw the episode's future."""
    return int(np.random.SeedSequence(episode_seed, spawn_key=(_STREAM, number)).generate_state(1)[0])


class RandomStreams:
    """Those of Python, numpy and torch, the action space's, and the generators and spaces that a policy holds."""

    def __init__(self, policy: Policy | None, action_space: gymnasium.Space) -> None:
        reached = list(all_reachable(policy))
        held = {id(value): value for value in reached if _is_stream(value)}
        # A stream's place decides its seed. `Policy.rng` is there only after a first episode, so it comes last.
        given = {id(vars(value).get("rng")) for value in reached if issubclass(type(value), Policy)}
        self._held = [action_space, *sorted(held.values(), key=lambda stream: id(stream) in given)]

    @contextlib.contextmanager
    def seeded(self, episode_seed: int) -> Iterator[None]:
        """Afterwards each is as it was, so the user's program draws what it would have drawn."""
        of_torch = [sys.modules["torch"].default_generator] if "torch" in sys.modules else []
        with contextlib.ExitStack() as restoring:
            for number, stream in enumerate([random, np.random, *self._held]):
                _seed(stream, stream_seed(episode_seed, number + 1), restoring)
            for stream in of_torch:
                _seed(stream, stream_seed(episode_seed), restoring)
            yield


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
