"""How many cars a grid can take: sweeps of `n_evs` over random placements, and the limit that ends them."""

import collections
import contextlib
import copy
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandapower
import pandas as pd

from baselines.feeder.local import ValleyFilling
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.feeder.config import MOST_CARS_A_HOUSE, START_HOUR, FeederConfig
from ev_envs.feeder.flow import loads_of
from ev_envs.feeder.grid import Grid
from ev_envs.feeder.nets.complete import complete_net, with_loads
from ev_envs.feeder.nets.substation import name_of
from training.commands.evaluate import evaluate
from training.policies.entries import BOUND
from training.policies.names import find_policies
from training.report.hosting import AT_ONCE, SMART, Capacity, Hosting, Limit

_ID = "EVFeeder-v0"
_CARS_A_HOUSE = (0, 0.25, 0.5, 1, *range(2, MOST_CARS_A_HOUSE + 1))  # the first sweep
_PRECISION = 0.05  # of the answer, to which it is then narrowed down
_CURRENT = 2


class _Breach(NamedTuple):
    """The moment of an episode at which a limit is passed by the most."""

    used: float  # of what the limit allows
    kind: int  # 0 for a low voltage, 1 for a high one, or `_CURRENT`
    node: int
    phase: int
    value: float  # in pu, or as a share of the rating
    slot: int
    loads_kva: np.ndarray


def find_hosting(
    options: Mapping[str, Any], policy: str | None, share: float, placements: int, seed: int, **workers: Any
) -> Hosting:
    """Find the most cars that keep the limits in `share` of the placements. `workers` are arguments of `evaluate`."""
    if not 0 < share <= 1 or placements < 1:
        raise ValueError("--share must be above 0 and at most 1, and --placements at least 1")
    if {"n_evs", "vary"} & set(options) or policy == BOUND:
        raise ValueError("hosting chooses n_evs itself, takes no vary, and needs a policy that can be played")
    split = "all" if FeederConfig.from_options(options).has_files else "test"
    options = {"n_days": 1, "split": split, **options}
    policies = {AT_ONCE: "greedy", SMART: policy or ValleyFilling}
    entries = dict(zip(policies, find_policies(_ID, policies), strict=True))
    simulation: Any = entries[AT_ONCE].open(options).env.simulation
    n_houses, parts = simulation.grid.house_node.size, []

    def keeps(name: str, n_evs: int) -> bool:
        sweep = {"n_evs": [n_evs]}
        rows = evaluate(
            _ID, {name: policies[name]}, episodes=placements, seed=seed, options=options, sweep=sweep, **workers
        )
        parts.append(rows.assign(keeps_limits=rows.limit_excess_kwh == 0))
        return bool(parts[-1].keeps_limits.mean() >= share)

    brackets = _search(keeps, list(policies), n_houses)
    episodes = pd.concat(parts, ignore_index=True).sort_values(["n_evs", "policy", "seed"])
    net, capacities = complete_net(simulation.config.grid, simulation.config.substation), {}
    for name, (n_fitting, n_too_many) in brackets.items():
        limit = None
        if n_too_many is not None:
            failed = episodes[(episodes.policy == name) & (episodes.n_evs == n_too_many) & ~episodes.keeps_limits]
            player = entries[name].open({**options, "n_evs": n_too_many})
            limit = _commonest_limit(net, simulation.grid, [_worst_breach(player, one) for one in failed.seed.tolist()])
        capacities[name] = Capacity(n_fitting, n_too_many, limit)
    return Hosting(simulation.config, simulation.grid, policy, share, episodes, capacities)


def _search(
    keeps: Callable[[str, int], bool], names: list[str], n_houses: int
) -> dict[str, tuple[int | None, int | None]]:
    """For each policy, the least number that was too many, after the greatest one below it. Either may be missing."""
    kept: dict[str, dict[int, bool]] = {name: {} for name in names}
    for n_evs in sorted({math.ceil(cars * n_houses) for cars in _CARS_A_HOUSE}):
        for name in names:
            kept[name][n_evs] = keeps(name, n_evs)
        if n_evs >= n_houses and not any(all(own.values()) for own in kept.values()):
            break
    brackets = {}
    for name, own in kept.items():
        high = min((n_evs for n_evs in own if not own[n_evs]), default=None)
        low = max((n_evs for n_evs in own if high is None or n_evs < high), default=None)
        while low is not None and high is not None and high - low > max(1, _PRECISION * low):
            middle = (low + high) // 2
            low, high = (middle, high) if keeps(name, middle) else (low, middle)
        brackets[name] = low, high
    return brackets


def _worst_breach(player: Any, seed: int) -> _Breach:
    simulation = player.env.simulation
    config, grid = simulation.config, simulation.grid
    breaches: list[_Breach] = []

    def note(_: Any) -> None:
        voltage_pu, current_kw = simulation.state.sizes[0]
        values = np.stack([voltage_pu, voltage_pu, current_kw / grid.rating_kw[:, None]])
        used = np.stack(
            [
                (1 - voltage_pu) / (1 - config.least_voltage_pu),
                (voltage_pu - 1) / (config.most_voltage_pu - 1),
                current_kw / (config.most_loading * grid.allowed_kw[:, None]),
            ]
        )
        place = np.unravel_index(used.argmax(), used.shape)
        kind, node, phase = map(int, place)
        loads_kva = loads_of(simulation.state.phasors[0])
        breaches.append(_Breach(used[place], kind, node, phase, values[place], len(breaches), loads_kva))

    player.play(seed, note)
    return max(breaches, key=lambda breach: breach.used)


def _commonest_limit(net: Any, grid: Grid, breaches: list[_Breach]) -> Limit:
    """The worst case of the kind of limit, and the feeder, that most placements break. pandapower solves it again."""
    groups = collections.defaultdict(list)
    for breach in breaches:
        groups[breach.kind, grid.feeder[breach.node]].append(breach)
    group = max(groups.values(), key=len)
    worst = max(group, key=lambda breach: breach.used)
    kind, index, column = "bus", grid.bus[worst.node], f"vm_{'abc'[worst.phase]}_pu"
    if worst.kind == _CURRENT:
        column = f"loading_{'abc'[worst.phase]}_percent"
        kind, index = ("line", grid.line[worst.node]) if worst.node else ("trafo", net.trafo.index[0])
        if index < 0:
            is_between = (
                net.switch[["bus", "element"]].isin(grid.bus[[worst.node, grid.parent[worst.node]]]).all(axis=1)
            )
            kind, index = "switch", net.switch.index[is_between & (net.switch.et == "b")][0]
    case, confirmed = with_loads(copy.deepcopy(net), grid.bus, worst.loads_kva), math.nan
    with contextlib.suppress(pandapower.LoadflowNotConverged):
        pandapower.runpp_3ph(case, max_iteration=100, numba=False)
        if kind != "switch":  # pandapower has no current for one
            confirmed = case[f"res_{kind}_3ph"][column][index] / (1 if kind == "bus" else 100)
    hour = (START_HOUR + worst.slot * SLOT_HOURS) % 24
    return Limit(
        name_of(net, kind, index), kind == "bus", worst.value, confirmed, hour, len(group), len(breaches), case
    )
