"""A submission to the leaderboard: one method's return and cost in each test episode, and how to get it again."""

import json
import math
from pathlib import Path
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, NonNegativeInt, ValidationError, model_validator

import baselines
from ev_envs.core.splits import N_GENERATED_EPISODES
from ev_envs.tasks import RETIRED, TASKS
from training.evaluation.journal import VERSION
from training.evaluation.reference_rows import reference_notes, reference_rows
from training.evaluation.statistics import method_of
from training.policies.entries import BOUND, BOUNDS, ROLES

FORMAT = 2  # format 1 had no costs
LEAST_SEEDS = 3
SMALL_BUDGET = 2**20
"""A million steps, with room to finish the last rollout."""

_Text = Annotated[str, Field(min_length=1, pattern=r"^[^\n|<>]+$")]  # it goes into the manual's tables
_Cost = Annotated[FiniteFloat, Field(ge=0)]


class TaskResult(BaseModel):
    """Of one task."""

    model_config = ConfigDict(extra="forbid")

    steps: NonNegativeInt  # of the longest training run
    first_episode_seed: Literal[0] = 0
    returns: dict[str, list[FiniteFloat]]  # by training seed, for each of the test's episodes in turn
    costs: dict[str, list[_Cost]] = {}  # likewise, in kWh
    local: bool = False  # whether it acts on local sight alone


class Submission(BaseModel):
    """The whole file. One that does not follow the rules of the leaderboard cannot be made."""

    model_config = ConfigDict(extra="forbid")

    format: Literal[1, 2]
    name: _Text
    track: Literal["direct", "informed"]
    authors: Annotated[list[_Text], Field(min_length=1)]
    address: _Text  # of the code
    command: _Text  # that trains it
    version: Annotated[str, Field(pattern=r"^\d+\.\d+\.\d+$")]  # of ev-envs
    tasks: Annotated[dict[str, TaskResult], Field(min_length=1)]

    @classmethod
    def of(cls, fields: dict[str, object], where: str) -> Self:
        """`where` names it in an error."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            causes = (
                " ".join([*map(str, mistake["loc"]), mistake["msg"].removeprefix("Value error, ")])
                for mistake in error.errors()[:5]
            )
            raise ValueError(f"{where} is no valid submission: {'; '.join(causes)}") from None

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls.of(json.loads(path.read_text(encoding="utf-8")), str(path))

    def text(self) -> str:
        """A line for each field, and one for each task."""
        fields = self.model_dump(exclude_unset=self.format < FORMAT)
        tasks = ",\n".join(
            f"    {json.dumps(task_id)}: {json.dumps(result)}" for task_id, result in fields.pop("tasks").items()
        )
        head = "".join(
            f"  {json.dumps(name)}: {json.dumps(value, ensure_ascii=False)},\n" for name, value in fields.items()
        )
        return f'{{\n{head}  "tasks": {{\n{tasks}\n  }}\n}}\n'

    @property
    def steps(self) -> int:
        """The most that any task took."""
        return max(result.steps for result in self.tasks.values())

    @property
    def current_tasks(self) -> list[str]:
        """Those that can be ranked: no later version has retired them, corrected them or made their test longer."""
        known = [task_id for task_id in self.tasks if task_id in TASKS]
        return [task_id for task_id in known if not (_is_corrected(task_id, self.version) or self._is_shorter(task_id))]

    def episodes(self, task_id: str) -> pd.DataFrame:
        """As rows of `episodes.csv`."""
        result = self.tasks[task_id]
        runs = [
            pd.DataFrame({"return": returns, "cost_kwh": result.costs.get(run, math.nan)})
            .reset_index(names="seed")
            .assign(policy=f"{self.name}/{run}" if len(result.returns) > 1 else self.name)
            for run, returns in result.returns.items()
        ]
        return pd.concat(runs, ignore_index=True).assign(env=task_id, clairvoyant=False, local=result.local)

    def _is_shorter(self, task_id: str) -> bool:
        """Whether an earlier version's test of a task had fewer episodes."""
        n_episodes = reference_notes(task_id).get("n_episodes", 0)
        lengths = set(map(len, self.tasks[task_id].returns.values()))
        is_earlier = _release(self.version) < _release(VERSION)
        return is_earlier and lengths == {N_GENERATED_EPISODES} and n_episodes > N_GENERATED_EPISODES

    @model_validator(mode="after")
    def _check_tasks(self) -> Self:
        if unknown := self.tasks.keys() - {*TASKS, *RETIRED}:
            raise ValueError(f"{min(unknown)} is no task")
        for task_id in self.current_tasks:
            result, stored = self.tasks[task_id], reference_rows(task_id)
            if stored is None:
                raise ValueError(f"{task_id} has no stored results yet")
            if method_of(self.name) in (*ROLES, *BOUNDS, *baselines.suite(task_id).policies):
                raise ValueError(f"the name {self.name!r} is a baseline's")
            if len(result.returns) < (LEAST_SEEDS if result.steps else 1):
                raise ValueError(f"{task_id} has {len(result.returns)} training seeds, but needs {LEAST_SEEDS}")
            bounds = stored[stored.policy == BOUND].sort_values("seed")["return"].to_numpy()
            for run, returns in result.returns.items():
                if not (run.startswith("seed-") and run.removeprefix("seed-").isdigit()):
                    raise ValueError(f"{task_id} has a run {run!r}, which is not named like seed-0")
                if len(returns) != bounds.size:
                    raise ValueError(f"{task_id} {run} has {len(returns)} episodes, but the test has {bounds.size}")
                if (returns > bounds + 1e-5 * (1 + abs(bounds))).any():
                    raise ValueError(f"{task_id} {run} has a return above the bound")
            if odd := [run for run, costs in result.costs.items() if len(costs) != len(result.returns.get(run, ()))]:
                raise ValueError(f"{task_id} {odd[0]} has not a cost for each of its returns")
        return self


def _is_corrected(task_id: str, since: str) -> bool:
    """Whether the returns of a user's policy on a task have changed since a version."""
    task = TASKS[task_id]
    later = [one for one in baselines.suite(task_id).corrections if _release(one.version) > _release(since)]
    return any(correction.changed("a user's policy", {**task.options, **task.data}, task.data) for correction in later)


def _release(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]
