"""`python -m benchmarks.agents.ceilings [TASK ...]` replays each task's best baseline through each control.

The baseline plans every vehicle's power at each step, and the control then carries out as much of that as it can say.
"""

import dataclasses
import sys
from typing import Any

import numpy as np
import pandas as pd

import baselines
import training
from baselines.policy import Policy
from benchmarks.agents.methods import STORED
from benchmarks.pages import Rows
from benchmarks.reference import update_rows
from ev_envs import simulation_class
from ev_envs.core.view import PluggedVehicles
from ev_envs.tasks import TASKS, find_tasks
from training.evaluation.lineup import resolve
from training.evaluation.reference_rows import reference_rows
from training.evaluation.statistics import best_baseline
from training.policies.entries import BOUND

ROWS = STORED / "ceilings.csv"
MOST_EPISODES = 8
CONTROLS = ("vehicle", "priority", "aggregate")


class Replay(Policy):
    """A baseline that sets each vehicle's power, under another control."""

    def __init__(self, baseline: Policy, control: str) -> None:
        if baseline.options != {"control": "vehicle"}:
            raise ValueError("only a baseline that sets each vehicle's power can be replayed")
        self._baseline, self.options = baseline, {"control": control}

    def reset(self, action_space: Any, rng: np.random.Generator) -> None:
        super().reset(action_space, rng)
        self._baseline.reset(action_space, rng)

    def act(self, view: Any) -> np.ndarray:
        own_view = dataclasses.replace(view, config=view.config.model_copy(update={"control": "vehicle"}))
        planned = self._baseline.act(own_view)
        n_stores = vars(self.action_space)["layout"].n_stores
        of_vehicles, of_stores = np.split(planned, [planned.size - n_stores])
        (n_actions,) = self.action_space.shape or ()
        return np.r_[self._for_vehicles(view, of_vehicles, n_actions - n_stores), of_stores]

    def _for_vehicles(self, view: Any, planned: np.ndarray, n_actions: int) -> np.ndarray:
        vehicles = view.vehicles
        if view.slot < 0:  # a bid is the first number under every control
            return np.resize(planned, n_actions)
        totals_kw = vehicles.totals(_power_kw(vehicles, planned))
        if view.config.control == "aggregate":
            return vehicles.aggregate_action(totals_kw)[:n_actions]
        shares = totals_kw / (view.config.set_point_kw_per_ev * np.diff(vehicles.starts))
        set_points = shares if vehicles.two_way else 2 * shares - 1
        return np.r_[set_points[: n_actions - planned.size], planned]


def _power_kw(vehicles: PluggedVehicles, action: np.ndarray) -> np.ndarray:
    """The inverse of `vehicle_action`. It means nothing for vehicles that the action does not control."""
    own = action.take(vehicles.vehicle, mode="clip")
    zero_kw = vehicles.must_kw if vehicles.two_way else (vehicles.least_kw + vehicles.most_kw) / 2
    return zero_kw + own * np.where(own > 0, vehicles.most_kw - zero_kw, zero_kw - vehicles.least_kw)


def has_controls(task_id: str) -> bool:
    return "control" in simulation_class(task_id).config_class.model_fields and not TASKS[task_id].variety


def store(task_id: str) -> None:
    """The returns on the first validation episodes, with those of the naive policy and the bound."""
    suite, best = baselines.suite(task_id), _best(task_id)
    replays = {control: Replay(suite.policies[best](), control) for control in CONTROLS[1:]}
    n_episodes = min(len(resolve(task_id, {}, "validation", 0, None).seeds), MOST_EPISODES)
    policies = {suite.naive: suite.naive, BOUND: BOUND, CONTROLS[0]: best, **replays}
    rows = training.evaluate(task_id, policies, episodes=n_episodes, split="validation", progress=True)
    update_rows(ROWS, rows[["env", "policy", "seed", "return"]], "env")


def table() -> Rows:
    """A row for each task: the score through each control, and the interface that we recommend."""
    means, rows = pd.read_csv(ROWS).groupby(["env", "policy"])["return"].mean(), []
    for task_id in (one for one in TASKS if not TASKS[one].variety):
        scores = dict.fromkeys(CONTROLS, "No such option")
        if has_controls(task_id):
            naive, bound = means[task_id][[baselines.suite(task_id).naive, BOUND]]
            scores = {control: f"{(means[task_id, control] - naive) / (bound - naive):z.2f}" for control in CONTROLS}
        recommended = ", ".join(
            f'`{name}="{value}"`' for name, value in training.recommended_interface(task_id).items()
        )
        rows.append(
            {"Task": f"`{task_id}`", "Best baseline": f"`{_best(task_id)}`"}
            | {f"`{control}`": score for control, score in scores.items()}
            | {"We recommend": recommended or "The defaults"}
        )
    return rows


def _best(task_id: str) -> str:
    rows = reference_rows(task_id)
    assert rows is not None
    return str(best_baseline(rows))


if __name__ == "__main__":
    for one_id in filter(has_controls, find_tasks(sys.argv[1:])):
        store(one_id)
