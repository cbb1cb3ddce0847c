"""Store the baselines' returns on the learning curves' episodes, for the lines in those curves.

`python -m benchmarks.tuning [TASK or group ...]` needs the tasks' reference rows, which say which baseline is best.
"""

import sys

import pandas as pd

import baselines
import training
from benchmarks.reference import update_rows
from ev_envs.tasks import find_tasks
from training.evaluation.reference_rows import TUNING, reference_rows
from training.evaluation.statistics import best_baseline
from training.learning.curve import count_episodes


def drawn_baselines(task_id: str) -> list[str]:
    """The naive policy, the reference method, and the best baseline if that is another."""
    suite, rows = baselines.suite(task_id), reference_rows(task_id)
    best = None if rows is None else best_baseline(rows)
    return list(dict.fromkeys([suite.naive, suite.reference, best or suite.reference]))


def store(rows: pd.DataFrame) -> None:
    """Put these rows in place of those of their tasks."""
    update_rows(TUNING, rows[["env", "policy", "seed", "return"]], "env")


if __name__ == "__main__":
    for one_id in find_tasks(sys.argv[1:]):
        episodes = count_episodes(one_id, {})
        store(training.evaluate(one_id, drawn_baselines(one_id), episodes=episodes, split="validation", progress=True))
