"""The centralized strategy of section III."""

import warnings
from typing import Any

import numpy as np

from baselines.iet.batteries import power_for_gain
from baselines.iet.heuristic import LMPIteration
from ev_envs.iet.view import IETView

MAX_EVS = 100
_RELATIVE_GAP = 1e-3


class Centralized(LMPIteration):
    """The paper's centralized 24-slot problem as a MILP, with LMP iteration; up to 100 vehicles."""

    time_limit_seconds = 30.0
    """For each solve. At the limit, the best solution so far is played, with a warning."""

    _trades = "signed"  # as `joint_problem` takes it

    def prepare(self, view: IETView) -> None:
        if view.config.n_evs > MAX_EVS:
            raise ValueError(f"centralized takes up to {MAX_EVS} vehicles, not {view.config.n_evs}: lower n_evs")
        self._risk = self.shortfall_risk(view)

    def propose(self, view: IETView, buy: np.ndarray, sell: np.ndarray, lmp_change: np.ndarray) -> np.ndarray:
        from baselines.iet.model import fleet_model, joint_problem  # cvxpy is slow to import

        vehicles = view.vehicles
        if not vehicles.group.size:
            return np.zeros(0)
        slots = range(view.slot, view.slot + len(buy))
        everyone = np.arange(vehicles.group.size)
        fleet = fleet_model(view.config, vehicles, everyone, slots, vehicles.departure, self._risk)
        member = (vehicles.group == np.arange(buy.shape[1])[:, None]).astype(float)
        surcharge = np.outer(lmp_change, np.arange(len(buy)) == 0)
        trades = self._trades if view.config.trading else "none"
        self._solve(joint_problem(fleet, member, buy.T, sell.T, surcharge, trades), view.slot)
        return power_for_gain(view.config, fleet.gain_kwh.value[:, 0])

    def _solve(self, problem: Any, slot: int) -> None:
        import highspy

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")  # cvxpy's words for the time limit
            problem.solve(
                solver="HIGHS", canon_backend="SCIPY", mip_rel_gap=_RELATIVE_GAP, time_limit=self.time_limit_seconds
            )
        if problem.status == "optimal":
            return
        if problem.status != "user_limit":
            raise RuntimeError(f"HiGHS ended the centralized problem as {problem.status}")
        limit = f"its time limit of {self.time_limit_seconds:g} s"
        remedy = "lower n_evs, or raise Centralized.time_limit_seconds"
        if problem.solver_stats.extra_stats.primal_solution_status != highspy.kSolutionStatusFeasible:
            raise RuntimeError(f"centralized found no solution for slot {slot} within {limit}: {remedy}")
        message = (
            f"centralized reached {limit} and plays its best solution so far, so its result depends on the machine"
        )
        warnings.warn(f"{message}: {remedy}", RuntimeWarning, stacklevel=2)
