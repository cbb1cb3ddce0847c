"""The centralized strategy of section III."""

import numpy as np

from baselines.iet.batteries import power_for_gain
from baselines.iet.heuristic import LMPIteration
from ev_envs.iet.view import IETView

MAX_EVS = 100
_RELATIVE_GAP = 1e-3


class Centralized(LMPIteration):
    """The paper's centralized 24-slot problem as a MILP, with LMP iteration; up to 100 vehicles."""

    def prepare(self, view: IETView) -> None:
        if view.config.n_evs > MAX_EVS:
            raise ValueError(f"centralized takes up to {MAX_EVS} vehicles, not {view.config.n_evs}: lower n_evs")

    def propose(self, view: IETView, buy: np.ndarray, sell: np.ndarray, lmp_change: np.ndarray) -> np.ndarray:
        from baselines.iet.model import fleet_model, joint_problem  # cvxpy is slow to import

        vehicles = view.vehicles
        if not vehicles.group.size:
            return np.zeros(0)
        slots = range(view.slot, view.slot + len(buy))
        fleet = fleet_model(view.config, vehicles, np.arange(vehicles.group.size), slots, vehicles.departure)
        member = (vehicles.group == np.arange(buy.shape[1])[:, None]).astype(float)
        surcharge = np.outer(lmp_change, np.arange(len(buy)) == 0)
        problem = joint_problem(fleet, member, buy.T, sell.T, surcharge, "signed" if view.config.trading else "none")
        problem.solve(solver="HIGHS", canon_backend="SCIPY", mip_rel_gap=_RELATIVE_GAP)
        if problem.status != "optimal":
            raise RuntimeError(f"HiGHS ended the centralized problem as {problem.status}")
        return power_for_gain(view.config, fleet.gain_kwh.value[:, 0])
