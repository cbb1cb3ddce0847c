"""One episode of one policy, as a task for `training.runtime.workers`."""

import contextlib
import dataclasses
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import baselines
from baselines.episode import is_clairvoyant, run_episode
from baselines.policy import Policy
from ev_envs.core.env import Env
from training.policies.entries import BOUND, Entry
from training.policies.randomness import RandomStreams
from training.problems import problem_of

COURSE = "course"
_opened: dict[str, tuple[Policy, Env, RandomStreams]] = {}  # the last task's, for the next one with the same key


class Failure(NamedTuple):
    """An exception as text, which any worker can send back."""

    line: str
    trace: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        frames = traceback.extract_tb(error.__traceback__)
        where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
        return cls(f"{type(error).__name__}: {error}{where}", "".join(traceback.format_exception(error)))


@dataclasses.dataclass(frozen=True, eq=False)
class EpisodeTask:
    """Gives the episode's row of `episodes.csv`, or a `Failure`."""

    entry: Entry
    options: Mapping[str, Any]
    seed: int
    key: str  # the same for all tasks of this entry in one evaluation
    labels: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # further columns of the row
    keeps_course: bool = False  # whether a policy's row also has its `EpisodeSeries`, under `COURSE`

    @property
    def row(self) -> tuple[str, str, int]:
        """What names its row among the results."""
        return self.entry.env_id, self.entry.name, self.seed

    def __call__(self) -> dict[str, Any] | Failure:
        try:
            _, env, _ = self._open()
            values = self._bound(env) if self.entry.is_baseline and self.entry.source == BOUND else self._play()
        except (Exception, SystemExit) as error:
            return Failure.of(error)
        day = {} if env.day is None else {"day": str(env.day)}
        return {"env": self.entry.env_id, "policy": self.entry.name, "seed": self.seed, **values, **day, **self.labels}

    def prepare(self) -> None:
        """Load the policy and compile the env, which a time limit should not count."""
        if self.key not in _opened:
            with contextlib.suppress(Exception, SystemExit):  # the call reports it
                _, env, _ = self._open()
                env.reset(seed=self.seed)
                env.step(env.action_space.sample())

    def _open(self) -> tuple[Policy, Env, RandomStreams]:
        if self.key not in _opened:
            _opened.clear()
            policy, env = self.entry.open(self.options)
            _opened[self.key] = policy, env, self.entry.random_streams(policy, env)
        return _opened[self.key]

    def _play(self) -> dict[str, Any]:
        policy, env, streams = self._open()
        had_torch = "torch" in sys.modules
        with streams.seeded(self.seed):
            episode = run_episode(env, policy, self.seed)
        if not had_torch and "torch" in sys.modules:  # the policy imported it too late for it to be seeded
            return self._play()
        of_policy = {"decision_ms": episode.decision_ms, "clairvoyant": is_clairvoyant(policy)}
        course = {COURSE: problem_of(self.entry.env_id).course(env, episode.rewards)} if self.keeps_course else {}
        return {"return": episode.total_reward, **of_policy, **episode.metrics, **course}

    def _bound(self, env: Env) -> dict[str, Any]:
        env.reset(seed=self.seed)
        bound = baselines.suite(self.entry.env_id).bound(env.config, env.scenario)
        best = bound.objective * env.simulation.reward_scale
        return {"return": best, "decision_ms": float("nan"), "clairvoyant": True, **bound.metrics}
