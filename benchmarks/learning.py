"""The env's share of the wall time of `ev-envs train`."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from benchmarks.figures import Figure
from ev_envs import ENV_IDS
from training.learning import train
from training.sb3 import NativeVecEnv


def _share(env_id: str) -> Figure:
    step, spans = NativeVecEnv.step_wait, []

    def timed(env: NativeVecEnv) -> Any:
        started = time.perf_counter()
        result = step(env)
        spans.append((started, time.perf_counter()))
        return result

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(NativeVecEnv, "step_wait", timed):
        train(env_id, Path(folder), steps=24_000)
    del spans[0]  # it loads the kernels
    share = sum(end - start for start, end in spans) / (time.perf_counter() - spans[0][0])
    return Figure(f"The env's share of PPO training, `{env_id}`", 100 * share, "%")


def measure() -> Iterator[Figure]:
    return map(_share, ENV_IDS)
