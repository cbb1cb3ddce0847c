"""How the run and results folders of a release's fixture are made. Paths are relative to that fixture."""

from pathlib import Path

_FEW = {"n_envs": 2, "repeats": 1, "checkpoint_steps": 48, "layers": [8]}
RUNS = {
    "ppo": ("EVParkingLot-v0", {"n_evs": 20}, _FEW | {"n_steps": 48}),
    "maskable-ppo": ("EVStationSelect-v0", {"n_evs": 30}, _FEW | {"n_steps": 48}),
    "sac": ("EVGuangdongRT-v0", {"n_evs": 20}, _FEW | {"learning_starts": 60, "batch_size": 16, "buffer_size": 200}),
}
"""By algorithm: the id, options and hyperparameters of a run that was stopped at its first checkpoint."""

RUN_STEPS = 192

EVALUATIONS = {
    "EVParkingLot-v0": (
        ["greedy", "rl", "bound", "runs/ppo", "released_policy:halfway", "named=released_policy:Steady"],
        {"sessions": "records.csv", "case": 3},
    ),
    "EVAggIET-v0": (["greedy", "mpc", "rl"], {"n_evs": 30, "n_slots": 16}),
}
"""By id: the policies and options of what the results folder holds."""

EPISODES = 2

_POLICY = """import numpy as np

import baselines

LEVELS = np.full(6, 0.25)


def halfway(observation):
    return LEVELS


class Steady(baselines.Policy):
    def act(self, view):
        return view.vehicles.aggregate_action(np.full(6, 2.0))
"""


def write_users_files():
    """The policy's module and the charging records that the results were made with."""
    Path("released_policy.py").write_text(_POLICY, encoding="utf-8", newline="\n")
    stays = [(day, hour) for day in range(10, 15) for hour in (8, 9, 11, 13)]
    rows = [f"2024-06-{day}T{hour:02}:00+02,2024-06-{day}T{hour + 6}:00+02,{day + hour - 12}" for day, hour in stays]
    Path("records.csv").write_text("\n".join(["start,end,kWh", *rows, ""]), encoding="utf-8", newline="\n")
