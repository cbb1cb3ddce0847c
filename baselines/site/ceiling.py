"""The ceiling: the bound's LP, which here pays for knowing who leaves early.

It follows Brown, Smith and Sun, *Information Relaxations and Duality in Stochastic Dynamic Programs*. The penalty has a
mean of 0 for every policy that does not see the future, so the optimum's mean is above that policy's mean. It is no
bound for a single episode.
"""

import functools

import numpy as np

from baselines.policy import Bound
from baselines.site.bound import foreseen_program
from baselines.site.model import Program, solve
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY, Stays
from ev_envs.site.config import SiteConfig
from ev_envs.site.curve import curve_of, hours_at
from ev_envs.site.scenario import Scenario
from ev_envs.site.workdays import draw_visits

_WEIGHT = 0.75  # of the unserved price: about what a kWh that is still needed costs more if its driver leaves
_LONGEST_SLOTS = 100  # a longer declared stay is too rare to count
_SAMPLE_CHARGERS, _SAMPLE_DAYS = 100_000, 12


def has_ceiling(config: SiteConfig) -> bool:
    """Only of generated drivers is the chance known that they leave."""
    return config.sessions is None


def ceiling(config: SiteConfig, scenario: Scenario, chances: np.ndarray | None = None) -> Bound:
    """One episode's part of it. `chances` may take the place of `leaving_chances`.

    The penalty of charging at full power is taken off again. Its mean is 0 too, and it has much of the same luck.
    """
    if not has_ceiling(config):
        raise ValueError("the ceiling needs generated drivers, whose chance of leaving is known: leave out sessions")
    program = foreseen_program(config, scenario)
    prices = penalty_prices(config, scenario, program, chances)
    to_come = np.r_[prices[::-1].cumsum()[::-1], 0.0]
    program.waiting_cost_per_kwh = to_come[:-1] - to_come[np.searchsorted(program.stay, program.stay, side="right")]
    stays = program.demand.select(program.stay)
    at_once_kwh = stays.charge_kw * (program.end - stays.arrival) * SLOT_HOURS
    cost = solve(program, scenario.clauses, scenario.fixed_charge).cost
    return Bound(float(prices @ np.minimum(at_once_kwh, stays.need_kwh)) - cost)


def penalty_prices(
    config: SiteConfig, scenario: Scenario, program: Program, chances: np.ndarray | None = None
) -> np.ndarray:
    """For each entry of the foreseen program, what is taken off the cost for a kWh that is still needed after it.

    That is a price times the surprise, which is 1 if the driver leaves early then, less the chance of that.
    """
    stays = scenario.stays.select(program.stay)
    if chances is None:
        chances = leaving_chances(config, scenario.stays, program.stay, program.end)
    leaves = (program.end == stays.leave) & (stays.leave < stays.departure)
    return _WEIGHT * scenario.unserved_price_per_kwh[program.period] * np.nan_to_num(leaves - chances)


def leaving_chances(config: SiteConfig, stays: Stays, stay: np.ndarray, slot: np.ndarray) -> np.ndarray:
    """That the driver of each `stay`, who is still there, leaves early at the start of `slot`. NaN if it is not known.

    It is not known where the env has moved the declared departure: to the episode's end, or so that the need fits.
    """
    declared = stays.departure - stays.arrival
    batteries = zip(stays.energy_kwh.tolist(), stays.target_kwh.tolist(), stays.charge_kw.tolist(), strict=True)
    charging_slots = np.array([_charging_slots(config, *battery) for battery in batteries])
    is_known = (declared >= charging_slots + 1) & (declared < _LONGEST_SLOTS) & (stays.departure < config.n_slots)
    table = _count_chances(config.later_hours, config.short_stay_share)
    known = is_known[stay]
    arrival, chances = stays.arrival[stay[known]], np.full(stay.size, np.nan)
    chances[known] = table[arrival % SLOTS_PER_DAY, declared[stay[known]], slot[known] - arrival]
    return chances


def _charging_slots(config: SiteConfig, energy_kwh: float, target_kwh: float, charge_kw: float) -> float:
    curve = curve_of(target_kwh, charge_kw, config.target_soc, config.knee_soc)
    return (hours_at(curve, target_kwh) - hours_at(curve, energy_kwh)) / SLOT_HOURS


@functools.lru_cache(1)
def _count_chances(later_hours: float, short_stay_share: float) -> np.ndarray:
    """[slot of arrival, declared slots, slots stayed], among nearly two million of the generator's own visits."""
    habits = {"later_hours": later_hours, "short_stay_share": short_stay_share}
    config = SiteConfig.from_options({"n_evs": _SAMPLE_CHARGERS, **habits})
    rng, shape, cells = np.random.default_rng(0), (SLOTS_PER_DAY, _LONGEST_SLOTS + 1, _LONGEST_SLOTS + 1), []
    for _ in range(_SAMPLE_DAYS):
        visits = draw_visits(rng, config, [0])
        declared, stayed = visits.declared - visits.arrival, visits.leave - visits.arrival
        cells.append(np.ravel_multi_index((visits.arrival, declared, stayed), shape, mode="clip"))
    n_leaving = np.bincount(np.concatenate(cells), minlength=np.prod(shape)).reshape(shape)
    n_there = n_leaving[..., ::-1].cumsum(axis=2)[..., ::-1]
    is_early = np.tri(_LONGEST_SLOTS + 1, k=-1)
    return np.divide(n_leaving * is_early, n_there, out=np.full(shape, np.nan), where=n_there > 0)
