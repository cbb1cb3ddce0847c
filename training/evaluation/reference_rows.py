"""The package's rows of every baseline, trained agent and bound on each task's test episodes."""

import json
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd

from training.policies.cards import Statement
from training.policies.run_folder import BASELINE, SHIPPED_FOLDERS, trained_on

FOLDER = Path(__file__).with_name("reference")
TUNING, UNTRAINED, CURVES = FOLDER / "tuning.csv", FOLDER / "untrained.csv", FOLDER / "curves.csv"
STANDARD_PPO, EXAMPLE_IPPO, EXAMPLE_LAGRANGIAN = "standard-ppo", "example-ippo", "example-lagrangian"


class Rival(NamedTuple):
    """A learner whose rows and curves are stored, but not its weights, so that it cannot play."""

    track: Literal["direct", "informed"]
    made_by: str


RIVALS = {
    STANDARD_PPO: Rival(
        "direct", "Stable-Baselines3's PPO for a million steps, normalised and masked, on the default interface"
    ),
    EXAMPLE_IPPO: Rival("direct", "Independent PPO with shared weights, from examples/ippo.py"),
    EXAMPLE_LAGRANGIAN: Rival("direct", "Independent PPO-Lagrangian on the unpriced reward, from examples/ippo.py"),
}
FURTHER_SEEDS = [f"{name}/seed-{seed}" for name in SHIPPED_FOLDERS for seed in (1, 2)]
"""The runs that are stored beside each shipped agent, which is seed 0. They have only its return and its harm."""


def reference_file(task_id: str, split: str = "test") -> Path:
    """Where a split's rows are, if they are stored."""
    return FOLDER / (f"{task_id}.csv" if split == "test" else f"{task_id}.{split}.csv")


def reference_rows(task_id: str, split: str = "test") -> pd.DataFrame | None:
    """They are as in `episodes.csv`, but without times. `make reference` writes them, for `test` and `shift`."""
    path = reference_file(task_id, split)
    return pd.read_csv(path).assign(env=task_id) if path.exists() else None


def runs_file(task_id: str) -> Path:
    """Where the test rows are of the runs whose weights do not ship."""
    return FOLDER / f"{task_id}.runs.csv"


def benchmark_rows(task_id: str, split: str = "test") -> pd.DataFrame | None:
    """`reference_rows`, and in the test those of the `RIVALS` and the `FURTHER_SEEDS` too."""
    rows, path = reference_rows(task_id, split), runs_file(task_id)
    if split != "test" or not path.exists():
        return rows
    runs = pd.read_csv(path).assign(env=task_id)
    is_shown = runs.policy.isin(FURTHER_SEEDS) | runs.policy.str.partition("/")[0].isin(RIVALS)
    return pd.concat([rows, runs[is_shown]], ignore_index=True)


def stored_curves(task_id: str) -> pd.DataFrame:
    """A row for each stored run and checkpoint."""
    curves = pd.read_csv(CURVES)
    return curves[curves.env == task_id].drop(columns="env")


def describe_runs(task_id: str) -> dict[str, dict[str, Any]]:
    """For each stored run that cannot play, the fields of its `Entry`."""
    described, of_baselines = {}, baseline_columns(task_id)
    for run, rows in stored_curves(task_id).groupby("policy"):
        curve = rows.drop(columns="policy").dropna(axis=1, how="all").assign(**of_baselines)
        if rival := RIVALS.get(run.partition("/")[0]):
            statement = Statement(track=rival.track, steps=int(curve.steps.max()))
            described[run] = {"curve": curve, "made_by": rival.made_by, "statement": statement}
        elif run in FURTHER_SEEDS:
            described[run] = {"curve": curve}
    if trained_on(task_id) != task_id:  # their curves are of that task
        described |= {run: {} for run in FURTHER_SEEDS}
    return described


def untrained_scores(task_id: str) -> dict[str, float]:
    """What `rl`, `rl-direct` and `standard-ppo` score on a task's test before training, as three seeds' mean."""
    rows = pd.read_csv(UNTRAINED)
    return rows[rows.env == task_id].set_index("policy").score.to_dict()


def baseline_columns(task_id: str) -> dict[str, float]:
    """`tuning_means`, as further columns of a curve."""
    return {BASELINE + name: mean for name, mean in tuning_means(task_id).items()}


def tuning_means(task_id: str) -> dict[str, float]:
    """The main baselines' mean returns on the episodes of a task's learning curves."""
    rows = pd.read_csv(TUNING)
    return rows[rows.env == task_id].groupby("policy", sort=False)["return"].mean().to_dict()


def reference_notes(task_id: str) -> dict[str, Any]:
    """What was noted with a task's rows: `n_corrections`, `n_episodes`, and the `coverage` of its intervals."""
    path = FOLDER / f"{task_id}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
