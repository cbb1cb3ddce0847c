"""What smart charging would have saved at a site: its records, billed month by month under `greedy` and a policy."""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from baselines.site.bound import bound
from ev_envs.site.billing_periods import Stretch, find_stretches
from ev_envs.site.config import SiteConfig
from ev_envs.site.series import BATTERY_MIX_UP
from ev_envs.sources.shared_days import Records
from training.commands.savings_months import PlayedStretch
from training.evaluation.fairness import warn_of_other_options
from training.evaluation.sweeps import Label, Sweep
from training.policies.entries import BOUNDS, Entry
from training.policies.names import find_policies
from training.report.savings import Savings
from training.report.site_assumptions import assumptions
from training.runtime.progress import progress_bar

_ID = "EVChargingSite-v1"
_NAIVE = "greedy"
_DEFAULTS = {"site_limit_kw": None, "filled_gap_hours": 2.0}
_SET_BY_RECORDS = ("sessions", "n_days", "billing_days", "extra_slots", "overhang_slots")


def find_savings(sessions: Any, policy: str, options: Mapping[str, Any], *, progress: bool = False) -> Savings:
    """Play every day of the records, with a calendar month as a billing period. The site has no limit by default."""
    return _find_each(sessions, policy, [options], progress, with_bound=True)[0]


def sweep_savings(
    sessions: Any, policy: str, options: Mapping[str, Any], sweeps: Sequence[Sweep], *, progress: bool = False
) -> dict[tuple[Label, ...], Savings]:
    """`find_savings`, without the bound, under each value of one option or each pair of values of two."""
    names = [sweep.option for sweep in sweeps]
    if len(names) > 2 or len(set(names)) < len(names):
        raise ValueError(f"a sweep takes one option or two different ones, not {', '.join(names)}")
    if single := [sweep.option for sweep in sweeps if len(sweep.values) < 2]:
        raise ValueError(f"a sweep of {single[0]} takes two values or more")
    values = itertools.product(*(sweep.values.values() for sweep in sweeps))
    cases = [{**options, **dict(zip(names, case, strict=True))} for case in values]
    found = _find_each(sessions, policy, cases, progress, with_bound=False)
    return dict(zip(itertools.product(*(sweep.values for sweep in sweeps)), found, strict=True))


def _find_each(
    sessions: Any, policy: str, cases: Sequence[Mapping[str, Any]], progress: bool, *, with_bound: bool
) -> list[Savings]:
    """All cases are checked before any is played."""
    entries = find_policies(_ID, [_NAIVE, policy])
    if len(entries) != 2 or policy in BOUNDS:
        raise ValueError(f"the policy must be one that can be played, other than {_NAIVE}: such as mpc or llf")
    if fixed := [name for name in _SET_BY_RECORDS if name in cases[0]]:
        raise ValueError(f"the records set the option {fixed[0]}; dates picks some of their days")
    if "vary" in cases[0]:
        raise ValueError("savings bills one site, so it takes no option vary: compare options with --sweep")
    cases = [{**_DEFAULTS, **options, "sessions": sessions} for options in cases]
    opened = [_open(SiteConfig.from_options(options)) for options in cases]
    n_stretches = len(entries) * sum(len(stretches) for _, stretches in opened)
    with progress_bar(None, "Months", show=progress, total=n_stretches) as bar, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* windows have gaps")  # `find_stretches` has named those days
        return [
            _bill(entries, options, records, stretches, bar.update, with_bound)
            for options, (records, stretches) in zip(cases, opened, strict=True)
        ]


def _open(config: SiteConfig) -> tuple[Records, list[Stretch]]:
    if "battery_kwh" in config.model_fields_set and "storage_kwh" not in config.model_fields_set:
        warnings.warn(BATTERY_MIX_UP.format(config.battery_kwh), stacklevel=2)
    if "session_need" not in config.model_fields_set:  # a bill is of the energy that was taken
        config = config.model_copy(update={"session_need": "taken"})
    records = Records(config)
    return records, find_stretches(config, records)


def _bill(
    entries: list[Entry],
    options: Mapping[str, Any],
    records: Records,
    stretches: list[Stretch],
    advance: Callable[[], Any],
    with_bound: bool,
) -> Savings:
    rows, imports, above_bound = [], {}, 0.0
    for entry in entries:
        parts = []
        before: PlayedStretch | None = None
        for stretch in stretches:
            paid_peaks = before.paid_peaks if before and before.stretch.month == stretch.month else {}
            player = entry.open({**options, **stretch.options, **paid_peaks})
            env: Any = player.env
            warn_of_other_options(entry, options, env.config)
            before = played = PlayedStretch(player, stretch, before)
            rows.append({"day": stretch.days[0], "n_days": stretch.days.size, "policy": entry.name, **played.metrics})
            parts.append(played.import_kw)
            if with_bound and entry.name != _NAIVE:
                above_bound += bound(env.config, env.scenario).objective - played.whole_profit
            advance()
        imports[entry.name] = pd.concat(parts)
    bills = pd.DataFrame(rows).sort_values("day", kind="stable", ignore_index=True)
    tariff = env.simulation.tariff
    import_kw = pd.DataFrame({name: series.to_numpy() for name, series in imports.items()}, imports[_NAIVE].index)
    assumed = assumptions(env.config, tariff, records, stretches)
    return Savings(bills, import_kw, tariff.currency if tariff else "", assumed, above_bound if with_bound else None)
