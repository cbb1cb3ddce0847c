"""What each method scores on a task's test before any training: what its rule or its interface gives."""

from typing import Any

import gymnasium
import numpy as np
import pandas as pd

import baselines
from benchmarks.agents.methods import RECIPE_OF, SEEDS
from benchmarks.agents.standard_ppo import evaluate_model, open_standard_ppo
from benchmarks.reference import update_rows
from training.evaluation.reference_rows import UNTRAINED, reference_rows
from training.learning.curve import evaluate_agent
from training.learning.folders import Request, new_stage
from training.policies.entries import BOUND
from training.policies.run_folder import trained_on


def untrained_score(task_id: str, method: str) -> float:
    """The mean of the seeds' first agents. All the test's episodes play at once."""
    rows = reference_rows(task_id)
    assert rows is not None
    mean_return = np.mean([_mean_return(task_id, method, seed, rows.seed.nunique()) for seed in SEEDS])
    naive, bound = rows.groupby("policy")["return"].mean()[[baselines.suite(task_id).naive, BOUND]]
    return float((mean_return - naive) / (bound - naive))


def store_untrained(task_id: str, method: str) -> None:
    row = {"env": task_id, "policy": method, "score": untrained_score(task_id, method)}
    update_rows(UNTRAINED, pd.DataFrame([row]), ["env", "policy"])


def _mean_return(task_id: str, method: str, seed: int, n_episodes: int) -> float:
    def open_test(**interface: Any) -> Any:
        return gymnasium.make_vec(task_id, n_episodes, split="test", autoreset_mode="SameStep", **interface)

    if method not in RECIPE_OF:
        return evaluate_model(open_test(), open_standard_ppo(task_id, seed), first_seed=0)["return"]
    request = Request(trained_on(task_id), None, None, {}, {}, resume=False, recipe=RECIPE_OF[method])
    agent = new_stage(request, seed).untrained()
    return evaluate_agent(open_test(**agent.interface), agent, first_seed=0)["return"]
