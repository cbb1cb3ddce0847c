"""How soon a new process reaches its first step."""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.figures import cores_used, in_turns, with_range

_STEP = "import gymnasium; e = gymnasium.make('ev_envs:{}'); e.reset(); e.step(e.action_space.sample())"
_IDS = ("EVAggIET-v0", "EVFeeder-v0", "EVParkingLot-v0")  # the two slowest, and a usual one


def _warm(env_id: str, **variables: str) -> None:
    command = [sys.executable, "-c", _STEP.format(env_id)]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)


def _cold(env_id: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _warm(env_id, EV_ENVS_CACHE_DIR=folder)


def measure() -> Iterator[dict[str, str]]:
    warm, cold = (in_turns({one: functools.partial(start, one) for one in _IDS}, 3) for start in (_warm, _cold))
    for env_id in _IDS:
        yield {
            "Env": f"`{env_id}`",
            "Seconds with an empty cache": with_range(cold[env_id][0]),
            "CPU over wall time": cores_used(cold[env_id]),
            "Seconds afterwards": with_range(warm[env_id][0]),
        }
