"""One step: a bid, or a slot of charging and, at an hour's end, its settlement (1)-(4)."""

import numpy as np

from ev_envs.core.cost import book_cost
from ev_envs.core.dispatch import power_for, set_powers
from ev_envs.core.fleet import (
    AVOIDABLE_KWH,
    EARLY_SHORTFALL_KWH,
    MOST,
    NET_KW,
    POWER,
    UNSERVED_KWH,
    Fleet,
    charge,
    open_slot,
    places,
)
from ev_envs.core.kernels import kernel
from ev_envs.core.stays import CHARGE_KW, SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.guangdong.config import HOURS
from ev_envs.guangdong.consumption import dim_power_kw
from ev_envs.guangdong.observation import observe
from ev_envs.guangdong.state import BID, CMM, DAY_AHEAD, DIM, EARLY_SHORTFALL, PROFIT, USED, Settings, State


@kernel
def deviation_penalty(bid_kwh: float, used_kwh: float, day_ahead: float, real_time: float, tolerance: float) -> float:
    """(4): it takes back what a deviation beyond the tolerance gains."""
    over = max(bid_kwh - (1 + tolerance) * used_kwh, 0.0) * max(real_time - day_ahead, 0.0)
    return over + max((1 - tolerance) * used_kwh - bid_kwh, 0.0) * max(day_ahead - real_time, 0.0)


@kernel
def start(fleet: Fleet, state: State, settings: Settings, row: int, observation: np.ndarray) -> None:
    """Begin a freshly loaded row, or one whose bidding has moved on: the fleet shows only from slot 0."""
    if state.slot[row] == 0:
        _open(fleet, state, settings, row)
    observe(fleet, state, settings, row, observation[row])


@kernel
def step(
    fleet: Fleet,
    state: State,
    settings: Settings,
    actions: np.ndarray,
    rows: np.ndarray,
    observation: np.ndarray,
    reward: np.ndarray,
    done: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Run one step of each of `rows`."""
    for row in rows:
        slot = state.slot[row]
        state.slot[row] += 1
        if slot < 0:
            bid_kwh = power_for(actions[row, 0], settings.min_bid_kwh, settings.max_bid_kwh, False)
            state.hourly[row, BID, slot + HOURS] = bid_kwh
            terms[row] = 0.0
            start(fleet, state, settings, row, observation)
        else:
            set_powers(fleet, row, CMM, settings.interface, actions[row], False, np.inf)
            charge(fleet, row)
            _open(fleet, state, settings, row)
            _settle(fleet, state, settings, row, slot, terms[row])
            observe(fleet, state, settings, row, observation[row])
        shortfall_cost = terms[row, EARLY_SHORTFALL] * settings.early_shortfall_price * settings.interface.prices_harm
        reward[row] = (terms[row, PROFIT] - shortfall_cost) * settings.reward_scale
        done[row] = state.slot[row] == SLOTS_PER_DAY


@kernel
def _open(fleet: Fleet, state: State, settings: Settings, row: int) -> None:
    """Open the row's slot; the DIM vehicles then choose their own power."""
    open_slot(fleet, row, state.slot[row])
    hour = min(state.slot[row] // SLOTS_PER_HOUR, HOURS - 1)
    price, real = state.real_time[row, hour, hour], fleet.real[row]
    first, last = places(fleet, row, DIM)
    for place in range(first, last):
        real[POWER, place] = min(dim_power_kw(real[CHARGE_KW, place], settings.dim_response, price), real[MOST, place])


@kernel
def _settle(fleet: Fleet, state: State, settings: Settings, row: int, slot: int, terms: np.ndarray) -> None:
    hour = slot // SLOTS_PER_HOUR
    hourly, price = state.hourly[row, :, hour], state.real_time[row, hour, hour]
    cmm_kwh, dim_kwh = fleet.totals[row, CMM, NET_KW] * SLOT_HOURS, fleet.totals[row, DIM, NET_KW] * SLOT_HOURS
    hourly[USED] += cmm_kwh + dim_kwh
    state.drawn_kw[row, slot] = (cmm_kwh + dim_kwh) / SLOT_HOURS
    bid_kwh = penalty = deviation_kwh = within = 0.0
    if (slot + 1) % SLOTS_PER_HOUR == 0:
        bid_kwh, deviation_kwh = hourly[BID], abs(hourly[BID] - hourly[USED])
        penalty = deviation_penalty(bid_kwh, hourly[USED], hourly[DAY_AHEAD], price, settings.tolerance)
        within = 1.0 if deviation_kwh <= settings.tolerance * hourly[USED] + 1e-6 else 0.0
    revenues = (cmm_kwh * settings.agreement_price_per_kwh, dim_kwh * (1 + settings.service_tariff) * price)  # (6), (7)
    costs = (bid_kwh * hourly[DAY_AHEAD], (cmm_kwh + dim_kwh - bid_kwh) * price, penalty)
    energies = (cmm_kwh, dim_kwh, deviation_kwh, within)
    shortfalls = (fleet.totals[row, CMM, UNSERVED_KWH], fleet.totals[row, CMM, EARLY_SHORTFALL_KWH])
    values = (sum(revenues) - sum(costs), *revenues, *costs, *energies, *shortfalls)
    for term in range(len(values)):
        terms[term] = values[term]
    book_cost(terms, fleet.totals[row, CMM, AVOIDABLE_KWH], 0.0)
    for term in range(terms.size):
        state.sums[row, term] += terms[term]
