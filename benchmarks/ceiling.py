"""`python -m benchmarks.ceiling` measures the mean of the ceiling's penalty under each policy, on validation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

import baselines
from baselines.episode import prepare
from baselines.site.bound import foreseen_program
from baselines.site.ceiling import penalty_prices
from benchmarks.pages import DOCS, write_tables
from ev_envs.core.stays import SLOT_HOURS
from training.evaluation.statistics import interval
from training.policies.names import find_policy
from training.problems.site import PROBLEM

_SITE, _N_EPISODES = "EVChargingSite-v1", 20


class ToldWhoLeaves(baselines.ClairvoyantPolicy):
    """It charges at once those who will leave early, and the others as late as it may."""

    options: Mapping[str, Any] = {"control": "vehicle"}

    def foresee(self, config: Any, scenario: Any) -> None:
        self._leavers = scenario.stays.select(scenario.stays.leave < scenario.stays.departure)

    def act(self, view: Any) -> np.ndarray:
        action, leavers = np.full(view.config.n_evs, -1.0), self._leavers
        action[leavers.vehicle[(leavers.arrival <= view.slot) & (view.slot < leavers.leave)]] = 1.0
        return action


def penalties(policy: Any, seed: int, **options: Any) -> np.ndarray:
    """Each stay's in one episode, in the tariff's currency."""
    player = find_policy(_SITE, policy).open({"split": "validation", **options})
    env = player.env
    env.reset(seed=seed)
    prepare(player.policy, env, seed, env.action_space)
    needed_kwh = np.zeros((env.config.n_slots, env.config.n_evs))  # after each slot
    for of_slot in needed_kwh:
        step = PROBLEM.trace_vehicles(env, player.policy.act(env.view()))
        of_slot[step["vehicle"]] = step["target_kwh"] - step["energy_kwh"] - step["power_kw"] * SLOT_HOURS
    program = foreseen_program(env.config, env.scenario)
    of_entries = needed_kwh[program.period, env.scenario.stays.vehicle[program.stay]]
    return np.bincount(program.stay, of_entries * penalty_prices(env.config, env.scenario, program))


def _row(name: str, policy: Any) -> dict[str, str]:
    totals = np.array([penalties(policy, seed).sum() for seed in range(_N_EPISODES)])
    return {
        "Policy": name,
        "Mean penalty, USD a week": "{:+.0f} ({:+.0f}, {:+.0f})".format(totals.mean(), *interval(totals)),
    }


if __name__ == "__main__":
    names = [*baselines.suite(_SITE).policies, "rl", "rl-direct"]
    rows = [*(_row(f"`{name}`", name) for name in names), _row("One that is told who leaves", ToldWhoLeaves())]
    write_tables({DOCS / "site.md": {"penalties": rows}})
