"""`python -m benchmarks.agents.ablation` trains the recipe `direct` with one ingredient left out at a time.

The runs are short, and are scored on validation episodes.
"""

import sys
from typing import Any, NamedTuple

import pandas as pd

import baselines
import training
from benchmarks.agents.methods import SEEDS, STORED
from benchmarks.agents.runs import WORK
from benchmarks.pages import Rows
from benchmarks.reference import update_rows
from training.evaluation.statistics import method_of
from training.policies.entries import BOUND

ROWS = STORED / "ablation.csv"
N_EPISODES = 30
STEPS = {
    "EVChargingSite-v1": 6_000_000,
    "EVParkingLot-ACN-v0": 4_000_000,
    "EVGuangdongTwoPhase-v0": 2_000_000,
    "EVAggIET-ERCOT-v0": 1_000_000,
}
_INTERFACES = {"EVChargingSite-v1": {"control": "priority"}}  # in place of the recommended one


class Variant(NamedTuple):
    """What is changed in the recipe."""

    title: str
    hyperparameters: dict[str, Any] = {}  # noqa: RUF012
    options: dict[str, str] = {}  # noqa: RUF012


VARIANTS = {
    "whole": Variant("The whole recipe"),
    "own-episodes": Variant("Each candidate on an episode of its own", {"repeats": 1}),
    "default-control": Variant("The default control", options={"control": "aggregate"}),
    "default-observation": Variant("The default observation", options={"observation": "default"}),
    "linear": Variant("No hidden neurons", {"unit_neurons": 0, "vehicle_neurons": 0}),
    "plain-leads": Variant("Leads that count in full, not by their root", {"return_power": 1.0}),
    "no-sparsity": Variant("No pull of the weights towards 0", {"sparsity": 0.0}),
}


def store(task_id: str) -> None:
    """Each run's score. A variant whose option the task's recipe does not use is left out."""
    recommended, policies = training.recommended_interface(task_id), {}
    for name, variant in VARIANTS.items():
        if set(variant.options) <= set(recommended):
            policies[name] = str(WORK / "ablation" / task_id / name)
            options = _INTERFACES.get(task_id, {}) | variant.options
            changes: dict[str, Any] = {"hyperparameters": variant.hyperparameters, "options": options}
            training.train_seeds(
                task_id, policies[name], SEEDS, recipe="direct", steps=STEPS[task_id], resume=True, **changes
            )
    ends = {name: name for name in (baselines.suite(task_id).naive, BOUND)}
    rows = training.evaluate(task_id, policies | ends, episodes=N_EPISODES, split="validation", progress=True)
    means = rows.groupby("policy", sort=False)["return"].mean()
    naive, bound = means[list(ends)]
    scores = ((means.drop(list(ends)) - naive) / (bound - naive)).rename("score").reset_index()
    update_rows(ROWS, scores.assign(env=task_id), "env")


def table() -> Rows:
    """A row for each variant, with the seeds' mean score and half of their range."""
    rows = pd.read_csv(ROWS)
    by_variant = rows.groupby([rows.policy.map(method_of), "env"]).score
    cells = by_variant.agg(lambda scores: f"{scores.mean():z.2f} ± {(scores.max() - scores.min()) / 2:.2f}")
    return [
        {"Variant": variant.title}
        | {
            f"`{task_id}`, {steps / 1e6:g} million steps": cells.get((name, task_id), "As the whole")
            for task_id, steps in STEPS.items()
        }
        for name, variant in VARIANTS.items()
    ]


if __name__ == "__main__":
    for one_id in sys.argv[1:] or STEPS:
        store(one_id)
