"""The named tasks: ids with frozen options and fixed splits, so that the numbers of two papers compare."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import gymnasium

from ev_envs.core.splits import N_GENERATED_EPISODES, SPLITS, Split
from ev_envs.core.vary import Case, varied_names
from ev_envs.variety import OFFICE_KW, SITES, STREETS


class Task(NamedTuple):
    """An env under fixed options."""

    env_id: str
    group: str
    options: Mapping[str, Any] = {}
    data: Mapping[str, str] = {}
    """The named data set of each option that takes one."""

    periods: Mapping[str, tuple[str, str]] = {}
    """With data, the first and the last day of each split."""

    n_episodes: int = N_GENERATED_EPISODES
    """How many its validation and its test have, unless each is another day. An env's own id has `usual_episodes`."""

    cost_budget_kwh: float = 0.0
    """What an episode's `info["cost"]` may add up to, on average. It is chosen on validation."""

    variety: Mapping[str, list[Case]] = {}
    """The option `vary` of each split, if it has one."""

    has_agents_of: str = ""
    """The task on which its shipped agents are trained, if that is another."""

    @property
    def splits(self) -> tuple[str, ...]:
        return tuple(self.periods or self.variety) or SPLITS


_ERCOT_PRICES = {"day_ahead_prices": "ercot-day-ahead", "real_time_prices": "ercot-real-time"}
_ERCOT_HUBS = ("HB_HOUSTON", "HB_NORTH", "HB_PAN", "HB_SOUTH", "HB_WEST")
_ERCOT_PERIODS = {
    "train": ("2023-01-01", "2024-06-30"),
    "validation": ("2024-07-01", "2024-12-31"),
    "test": ("2025-01-01", "2025-12-31"),
}
_JPL_RECORDS = {"sessions": "acn-jpl"}
_JPL_PERIODS = {
    "train": ("2019-05-01", "2019-08-31"),
    "validation": ("2019-09-01", "2019-09-30"),
    "test": ("2019-10-01", "2019-12-31"),
    "shift": ("2021-05-01", "2021-08-31"),
}
_NORWAY_PERIODS = {
    "train": ("2018-12-21", "2019-10-31"),
    "validation": ("2019-11-01", "2019-11-30"),
    "test": ("2019-12-01", "2020-01-31"),
}
_ANY_SITE, _ANY_STREET = "EVChargingSite-Any-v0", "EVFeeder-Any-v0"

TASKS = {
    "EVAggIET-v0": Task("EVAggIET-v0", "paper"),
    "EVGuangdongRT-v0": Task("EVGuangdongRT-v0", "paper"),
    "EVGuangdongTwoPhase-v0": Task("EVGuangdongTwoPhase-v0", "paper"),
    "EVStationSelect-v0": Task("EVStationSelect-v0", "paper"),
    "EVParkingLot-v0": Task("EVParkingLot-v0", "paper", cost_budget_kwh=1.0),
    "EVAggIET-Congested-v0": Task("EVAggIET-v0", "hard", {"n_evs": 3000, "ev_weight": 30}, cost_budget_kwh=15_000.0),
    "EVGuangdongTwoPhase-Volatile-v0": Task(
        "EVGuangdongTwoPhase-v0", "hard", {"real_time_noise": 0.2, "default_bid_price": "day-ahead"}, n_episodes=120
    ),
    "EVStationSelect-Crowded-v0": Task(
        "EVStationSelect-v0", "hard", {"station_capacity": 55}, n_episodes=1000, cost_budget_kwh=0.01
    ),
    "EVAggIET-ERCOT-v0": Task(
        "EVAggIET-v0",
        "real",
        {"n_evs": 1500, "ev_weight": 20, "price_nodes": _ERCOT_HUBS},
        _ERCOT_PRICES | {"base_load": "ercot-load"},
        _ERCOT_PERIODS,
    ),
    "EVGuangdongTwoPhase-ERCOT-v0": Task(
        "EVGuangdongTwoPhase-v0",
        "real",
        {
            "price_node": "HB_HOUSTON",
            "agreement_price_per_kwh": 0.07,
            "dim_response": 20,
            "default_bid_price": "day-ahead",
        },
        _ERCOT_PRICES,
        _ERCOT_PERIODS,
    ),
    "EVParkingLot-ACN-v0": Task(
        "EVParkingLot-v0",
        "real",
        {"replay": True, "n_evs": 128, "early_shortfall_price": 1.0},
        _JPL_RECORDS,
        _JPL_PERIODS,
        cost_budget_kwh=15.0,
    ),
    "EVChargingSite-v1": Task("EVChargingSite-v1", "site", cost_budget_kwh=80.0, has_agents_of=_ANY_SITE),
    "EVChargingSite-ACN-v0": Task(
        "EVChargingSite-v1",
        "site",
        {"n_evs": 52, "knee_soc": 0.8},
        _JPL_RECORDS,
        _JPL_PERIODS,
        cost_budget_kwh=60.0,
        has_agents_of=_ANY_SITE,
    ),
    "EVChargingSite-Storage-v0": Task(
        "EVChargingSite-v1",
        "site-storage",
        {"base_load": OFFICE_KW, "solar_kwp": 100, "storage_kwh": 200, "v2g_share": 0.2, "site_limit_kw": 250},
        n_episodes=100,
        cost_budget_kwh=60.0,
    ),
    "EVFeeder-v0": Task("EVFeeder-v0", "feeder", cost_budget_kwh=1.5, has_agents_of=_ANY_STREET),
    "EVFeeder-Norway-v0": Task(
        "EVFeeder-v0",
        "feeder",
        {},
        {"sessions": "norway-apartments"},
        _NORWAY_PERIODS,
        n_episodes=80,
        cost_budget_kwh=12.0,
        has_agents_of=_ANY_STREET,
    ),
    "EVFeeder-Stressed-v0": Task(
        "EVFeeder-v0",
        "feeder",
        {"grid": "kb_extrem_dorfnetz_trafo", "house_load_kw": 0.5},
        n_episodes=100,
        cost_budget_kwh=3.0,
        has_agents_of=_ANY_STREET,
    ),
    _ANY_SITE: Task("EVChargingSite-v1", "any", {"n_evs": 64}, n_episodes=120, cost_budget_kwh=60.0, variety=SITES),
    _ANY_STREET: Task("EVFeeder-v0", "any", {"n_evs": 192}, n_episodes=120, cost_budget_kwh=8.0, variety=STREETS),
}

GROUPS = {
    **{task.group: [name for name in TASKS if TASKS[name].group == task.group] for task in TASKS.values()},
    "site-v1": ["EVChargingSite-v1"],
    "all": list(TASKS),
}
"""The names that stand for several tasks."""

RETIRED = {"EVChargingSite-v0": "EVChargingSite-v1"}
"""Each id whose episodes gave the future away, with the one that has taken its place."""


def refuse_retired(env_id: str) -> None:
    """Raise `ValueError` for an id that is retired."""
    if env_id in RETIRED:
        raise ValueError(f"{env_id} is retired, because its episodes gave the future away: use {RETIRED[env_id]}")


def find_tasks(names: str | Sequence[str] | None) -> list[str]:
    """The ids that some ids and groups stand for. With none, every task's."""
    found: list[str] = []
    for given in [names] if isinstance(names, str) else names or ["all"]:
        name = given.removeprefix("ev_envs:")
        refuse_retired(name)
        if name not in GROUPS and name not in TASKS:
            raise ValueError(f"unknown task {given!r}: choose from {', '.join([*GROUPS, *TASKS])}")
        found += GROUPS.get(name, [name])
    return list(dict.fromkeys(found))


def make_env(task_id: str, split: str = "train", **options: Any) -> gymnasium.Env:
    """The entry point of a task's id. An option that is given replaces the task's, and then the env is not the task."""
    return _make(TASKS[task_id], "entry_point", split, options)


def make_vector_env(task_id: str, split: str = "train", **options: Any) -> gymnasium.vector.VectorEnv:
    """`make_env`, for `gym.make_vec`."""
    return _make(TASKS[task_id], "vector_entry_point", split, options)


def _make(task: Task, entry_point: str, split: str, options: Mapping[str, Any]) -> Any:
    env_class: Any = gymnasium.envs.registration.load_env_creator(getattr(gymnasium.spec(task.env_id), entry_point))
    if (task.data or task.variety) and split not in task.splits:
        raise ValueError(f"option split={split!r}: should be one of {', '.join(task.splits)}")
    own = dict(task.options)
    if task.variety:
        fixed = options.keys() - {"n_evs"}  # that one only sizes the spaces
        own["vary"] = [{name: case[name] for name in case.keys() - fixed} for case in task.variety[split]]
    if task.data:
        own["dates"] = period = task.periods[split]
        own |= {option: _known_by(period[1], name) for option, name in task.data.items() if option not in options}
    kept = {name: value for name, value in own.items() if name not in varied_names(options.get("vary"), always=True)}
    own_split = Split(split, task.n_episodes, has_own_dates=bool(task.data), names=(*task.splits, "all"))
    return env_class(split=own_split, **{**kept, **options})


def _known_by(last_day: str, dataset: str) -> Any:
    """A data set without what came after a split, so that no scale, forecast or episode can depend on that."""
    from ev_envs.sources.datasets import load_dataset  # pandas is slow to import

    table = load_dataset(dataset)
    if "arrival" in table:
        return table.iloc[: len(table.set_index("arrival").loc[:last_day])]
    return table.loc[:last_day]
