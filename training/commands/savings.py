"""What smart charging would have saved at a site: its records, billed month by month under `greedy` and a policy."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from baselines.episode import play
from ev_envs.site.config import SiteConfig
from ev_envs.sources.shared_days import Records
from training.evaluation.fairness import warn_of_other_options
from training.policies.entries import BOUND
from training.policies.names import find_policies
from training.report.savings import Savings
from training.runtime.progress import progress_bar

_ID = "EVChargingSite-v0"
_NAIVE = "greedy"


def find_savings(sessions: Any, policy: str, options: Mapping[str, Any], *, progress: bool = False) -> Savings:
    """Play every day of the records, with a calendar month as a billing period. The site has no limit by default."""
    if "n_days" in options or "sessions" in options:
        raise ValueError("the records set the options sessions and n_days; dates picks some of their days")
    entries = find_policies(_ID, [_NAIVE, policy])
    if len(entries) != 2 or policy == BOUND:
        raise ValueError(f"the policy must be one that can be played, other than {_NAIVE}: such as mpc or llf")
    options = {"site_limit_kw": None, **options, "sessions": sessions}
    months = list(_months(SiteConfig.from_options(options)))
    rows, imports = [], []
    with progress_bar(progress) as bar:
        line = bar.add_task("months", total=len(months))
        for days in months:
            powers = {}
            for entry in entries:
                player, env = entry.open(options | {"n_days": days.size, "dates": f"{days[0]}..{days[-1]}"})
                warn_of_other_options(entry, options, env.config)
                with entry.random_streams(player, env).seeded(0):
                    steps = list(play(env, player, 0))
                rows.append({"day": days[0], "n_days": days.size, "policy": entry.name, **steps[-1].info["metrics"]})
                powers[entry.name] = [step.info["import_kw"] for step in steps]
            imports.append(pd.DataFrame(powers, pd.DatetimeIndex(env.scenario.clock, name="time")))
            bar.advance(line)
    return Savings(pd.DataFrame(rows), pd.concat(imports))


def _months(config: SiteConfig) -> Iterator[np.ndarray]:
    """The covered days of the records, cut at each month's end and at each gap."""
    days = Records(config.sessions, config.charger_kw, config.session_need).covered_days(None)
    if config.dates:
        first, last = np.array(config.dates, "datetime64[D]")
        if not ((first <= days) & (days <= last)).any():
            raise ValueError(f"option dates: the records, from {days[0]} to {days[-1]}, have none of those days")
        days = days[(first <= days) & (days <= last)]
    is_cut = (np.diff(days).astype(int) > 1) | (np.diff(days.astype("datetime64[M]")).astype(int) > 0)
    yield from np.split(days, np.flatnonzero(is_cut) + 1)
