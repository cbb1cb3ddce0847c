"""The policies and the bound of `EVChargingSite-v1`."""

from baselines.policy import (
    FILES_ARE_SPLIT,
    PRICES_IGNORE_THE_PENALTY,
    RECORDS_HIDE_THE_FUTURE,
    Correction,
    Random,
    Suite,
)
from baselines.site.bound import bound
from baselines.site.ceiling import ceiling, has_ceiling
from baselines.site.greedy import SiteGreedy
from baselines.site.llf import Cap, LeastLaxityFirst
from baselines.site.mpc import MPC

_SUITE = Suite(
    title="One site's electricity bill",
    policies={"random": Random, "greedy": SiteGreedy, "llf": LeastLaxityFirst, "cap": Cap, "mpc": MPC},
    bound=bound,
    ceiling=ceiling,
    has_ceiling=has_ceiling,
    naive="greedy",
    reference="mpc",
    default_policies=("random", "greedy", "llf", "mpc"),
    quick_options={"n_days": 1},
    corrections=(
        FILES_ARE_SPLIT,
        RECORDS_HIDE_THE_FUTURE,
        PRICES_IGNORE_THE_PENALTY,
        Correction(
            "mpc learns each peak's level from earlier days, plans to each departure, and keeps a reserve for errors",
            ("mpc",),
            version="0.4.0",
        ),
        Correction(
            "llf sees a night's stays whole, and expects a first weekend to be like workdays", ("llf",), version="0.4.0"
        ),
        Correction(
            "a recorded vehicle can take what it took, as it has no charge curve by default",
            (),
            ("sessions",),
            version="0.4.0",
        ),
        Correction("generated sun follows the site's place and clock", (), ("solar_kwp",), version="0.4.0"),
        Correction(
            "an export earns its own price, and a tariff of the Utility Rate Database nets exports by default",
            (),
            ("tariff", "export_price_per_kwh"),
            version="0.4.0",
        ),
    ),
)

SUITES = {"EVChargingSite-v1": _SUITE}
