"""One episode of one policy, as a task for `training.runtime.workers`."""

import contextlib
import dataclasses
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import baselines
from training.policies.entries import BOUND, BOUNDS, Entry
from training.policies.player import Player
from training.problems import problem_of
from training.runtime.wording import describe_changes

SERIES, DRAWN = "time_series", "drawn_options"
_opened: dict[str, Player] = {}  # the last task's, for the next one with the same key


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
    keeps_series: bool = False  # whether a policy's row also has its `EpisodeSeries`, under `SERIES`

    @property
    def row(self) -> tuple[str, str, int]:
        """What names its row among the results."""
        return self.entry.env_id, self.entry.name, self.seed

    def __call__(self) -> dict[str, Any] | Failure:
        try:
            player = self._open()
            values = self._bound(player) if self.entry.baseline in BOUNDS else self._play(player)
        except (Exception, SystemExit) as error:
            return Failure.of(error)
        day = {} if player.env.day is None else {"day": str(player.env.day)}
        drawn = {DRAWN: describe_changes(player.env.drawn_options)} if player.env.drawn_options else {}
        labels = {**day, **drawn, **self.labels}
        return {"env": self.entry.env_id, "policy": self.entry.name, "seed": self.seed, **values, **labels}

    def prepare(self) -> None:
        """Load the policy and compile the env, which a time limit should not count."""
        if self.key not in _opened:
            with contextlib.suppress(Exception, SystemExit):  # the call reports it
                env = self._open().env
                env.reset(seed=self.seed)
                env.step(env.action_space.sample())

    def _open(self) -> Player:
        if self.key not in _opened:
            _opened.clear()
            _opened[self.key] = self.entry.open(self.options)
        return _opened[self.key]

    def _play(self, player: Player) -> dict[str, Any]:
        had_torch = "torch" in sys.modules
        episode = player.play(self.seed)
        if not had_torch and "torch" in sys.modules:  # the policy imported it too late for it to be seeded
            episode = player.play(self.seed)
        row = player.row(episode)
        if self.keeps_series:
            row[SERIES] = problem_of(self.entry.env_id).time_series(player.env, episode.rewards)
        return row

    def _bound(self, player: Player) -> dict[str, Any]:
        env = player.env
        env.reset(seed=self.seed)
        suite = baselines.suite(self.entry.env_id)
        work_out = suite.bound if self.entry.baseline == BOUND else suite.ceiling
        assert work_out  # `find_policies` knows the name only where there is one
        bound = work_out(env.config, env.scenario)
        best = bound.objective * env.simulation.reward_scale
        return {"return": best, "decision_ms": float("nan"), "clairvoyant": True, "local": False, **bound.metrics}
