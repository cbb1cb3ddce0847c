"""What several policies do at each step of one episode."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

import baselines
from ev_envs import plain_id
from ev_envs.core.env import Env
from training.evaluation.episode_task import Failure
from training.evaluation.lineup import Setting, line_up, resolve
from training.policies.entries import BOUNDS, Entry, keeping_identities
from training.policies.user_code import loading_afresh
from training.problems import problem_of
from training.problems.common.record import EpisodeSeries

MAX_VEHICLE_ROWS = 10_000_000  # they take about 3 GB of memory on their way to a file


class Replay(NamedTuple):
    """One policy's episode. Its actions give the episode again, whatever wrappers they came through."""

    env: Env
    actions: list[np.ndarray]
    row: dict[str, Any]  # as in `episodes.csv`
    series: EpisodeSeries


@dataclasses.dataclass(frozen=True)
class TracedEpisode:
    """One episode, played by several policies."""

    setting: Setting
    replays: Mapping[str, Replay]

    @classmethod
    @loading_afresh()
    def play(
        cls,
        env_id: str,
        policies: Sequence[str] | Mapping[str, Any] | None,
        *,
        seed: int,
        options: Mapping[str, Any] | None,
        with_baselines: bool,
        quick: bool,
        wrapper: Any,
        split: str | None,
    ) -> Self:
        """The arguments are those of `trace`."""
        suite = baselines.suite(env_id)
        setting = resolve(plain_id(env_id), options or {}, split, seed, 1, quick=quick)
        added = [suite.naive, suite.reference] if with_baselines or not policies else []
        entries = line_up(setting, policies, added, wrapper).entries
        if any(entry.baseline in BOUNDS for entry in entries):
            raise ValueError("the bound is not played step by step, so it has no trace: leave it out")
        with keeping_identities(entries, setting.options):
            return cls(setting, {entry.name: replay(entry, setting.options, setting.seeds.start) for entry in entries})

    @property
    def seed(self) -> int:
        return self.setting.seeds.start

    def totals(self) -> pd.DataFrame:
        """A row for each policy, with its return and the episode's metrics."""
        return pd.DataFrame([played.row for played in self.replays.values()])

    def steps(self) -> pd.DataFrame:
        """A row for each policy and step."""
        problem = problem_of(self.setting.env_id)
        return pd.DataFrame([labels | problem.trace_step(env, action) for labels, env, action in self._again()])

    def vehicles(self, numbers: Sequence[int] | None = None) -> pd.DataFrame:
        """A row for each policy, step and plugged vehicle; by default of all vehicles."""
        problem, n_evs = problem_of(self.setting.env_id), self.setting.config.n_evs
        if unknown := [number for number in (() if numbers is None else numbers) if not 0 <= number < n_evs]:
            raise ValueError(f"there is no vehicle {unknown[0]}: their numbers run from 0 to {n_evs - 1}")
        parts, n_rows = [], 0
        for labels, env, action in self._again():
            rows = pd.DataFrame(labels | problem.trace_vehicles(env, action))
            rows = rows if numbers is None else rows[rows.vehicle.isin(numbers)]
            n_rows += len(rows)
            if n_rows > MAX_VEHICLE_ROWS:
                raise ValueError(f"that is over {MAX_VEHICLE_ROWS:,} rows: name some vehicles, or trace fewer policies")
            parts.append(rows.sort_values("vehicle", kind="stable"))
        return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)

    def _again(self) -> Iterator[tuple[dict[str, Any], Env, np.ndarray]]:
        """Each step's labels, and the env just before the step with its action. The caller takes the step."""
        for name, (env, actions, _, _) in self.replays.items():
            env.reset(seed=self.seed)
            day = {} if env.day is None else {"day": str(env.day)}
            for step, action in enumerate(actions):
                yield {"policy": name, "seed": self.seed, **day, "step": step}, env, action


def replay(entry: Entry, options: Mapping[str, Any], seed: int) -> Replay:
    """Play one episode and keep its actions."""
    player, actions = entry.open(options), list[np.ndarray]()
    try:
        episode = player.play(seed, lambda step: actions.append(np.array(step.action)))
    except (Exception, SystemExit) as error:
        cause = Failure.of(error).line
        raise ValueError(f"policy {entry.name!r} failed on seed {seed}, step {len(actions)}: {cause}") from error
    row = {"env": entry.env_id, "policy": entry.name, "seed": seed, **player.row(episode)}
    return Replay(player.env, actions, row, problem_of(entry.env_id).time_series(player.env, episode.rewards))
