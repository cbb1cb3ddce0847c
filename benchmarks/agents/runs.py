"""Train what the results page compares. A run that is finished is not trained again."""

from pathlib import Path

from benchmarks.agents.methods import OFF_POLICY_IDS, RECIPE_OF, SEEDS, run_name, training_task
from benchmarks.agents.rivals import EXAMPLES, train_rival
from benchmarks.agents.standard_ppo import train_standard_ppo
from training.learning import train_seeds
from training.learning.recipes import read_recipe
from training.policies.run_folder import CURVE, OFF_POLICY

WORK = Path("results/agents")
_OFF_POLICY_UPDATES = 6000  # a short run, which shows only whether they learn


def run_folders(task_id: str, method: str) -> dict[str, Path]:
    """By the name under which it is stored, each run's folder."""
    if method in EXAMPLES and task_id not in EXAMPLES[method][1]:
        return {}
    if method not in OFF_POLICY:
        return {
            run_name(method, seed): WORK / method / training_task(task_id, method) / f"seed-{seed}" for seed in SEEDS
        }
    return {method: WORK / method / task_id} if task_id in OFF_POLICY_IDS else {}


def train_runs(task_id: str, method: str) -> None:
    """Those of `run_folders`."""
    for seed, folder in zip(SEEDS, run_folders(task_id, method).values(), strict=False):
        if method in RECIPE_OF:
            train_seeds(training_task(task_id, method), folder, [seed], recipe=RECIPE_OF[method], resume=True)
        elif method in OFF_POLICY:
            steps = _OFF_POLICY_UPDATES * read_recipe(task_id, method, {}, {})[0].n_envs
            train_seeds(task_id, folder, [seed], algo=method, steps=steps, resume=True)
        elif method in EXAMPLES:
            train_rival(task_id, method, seed, folder)
        elif not (folder / CURVE).exists():
            train_standard_ppo(task_id, seed, folder)
