"""The policies and the bound of `EVChargingSite-v0`."""

from baselines.policy import Greedy, Random, Suite
from baselines.site.bound import bound
from baselines.site.llf import LeastLaxityFirst
from baselines.site.mpc import MPC

SUITES = {
    "EVChargingSite-v0": Suite(
        title="One site's electricity bill",
        policies={"random": Random, "greedy": Greedy, "llf": LeastLaxityFirst, "mpc": MPC},
        bound=bound,
        naive="greedy",
        reference="mpc",
        default_policies=("random", "greedy", "llf", "mpc"),
        quick_options={"n_days": 1},
    )
}
