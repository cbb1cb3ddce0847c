"""The paper's heuristic at 30,000 vehicles, and its planner against HiGHS."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from baselines.episode import make_env, play, run_episode
from baselines.iet.batteries import make_batteries
from baselines.iet.heuristic import HORIZON_SLOTS, TOLERANCE, Heuristic, NoLMP, forecast_prices, grid_tariff
from baselines.iet.planner import Planner
from benchmarks.figures import Figure, peak_memory_mb, seconds

_ID = "EVAggIET-v0"
_EVENING_SLOT = 88


def measure() -> Iterator[Figure]:
    env = make_env(_ID, policy := Heuristic())
    for _ in itertools.islice(play(env, policy, 0), _EVENING_SLOT):
        pass
    view: Any = env.view()
    yield Figure(
        f"One `mpc` iteration, {view.vehicles.group.size:,} plugged EVs", seconds(lambda: NoLMP().act(view)), "s"
    )
    yield Figure("An `mpc` episode", seconds(lambda: run_episode(env, policy, 0), 1), "s")
    yield Figure("Peak memory of that", peak_memory_mb(), "MB")
    yield from _against_highs(view)


def _against_highs(view: Any) -> Iterator[Figure]:
    from baselines.iet.model import aggregator_problem, fleet_model  # cvxpy is no part of the memory above

    vehicles, own = view.vehicles, np.flatnonzero(view.vehicles.group == 0)[:2000]
    tariff, slots = (
        grid_tariff(*(prices[:, 0] for prices in forecast_prices(view))),
        range(view.slot, view.slot + HORIZON_SLOTS),
    )

    def plan() -> float:
        batteries = make_batteries(view.config, vehicles, own, view.slot, np.minimum(vehicles.departure, slots.stop))
        return Planner(batteries, len(slots), TOLERANCE).solve(tariff).profit

    problem = aggregator_problem(fleet_model(view.config, vehicles, own, slots, vehicles.departure), tariff)
    best = problem.solve(solver="HIGHS", canon_backend="SCIPY")
    ours, theirs = seconds(plan), problem.solver_stats.solve_time
    yield Figure(f"One aggregator's LP, {own.size:,} EVs: HiGHS, solving alone", theirs, "s")
    yield Figure("The same LP: our planner", ours * 1000, f"ms, {theirs / ours:,.0f} times faster")
    yield Figure("The planner's shortfall from HiGHS's objective", 100 * abs(1 - plan() / best), "%")
