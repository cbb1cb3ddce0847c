"""One slot: feasible powers, the limits (21)-(22), the running peak."""

import numpy as np

from ev_envs.core.cost import OWN_COST, OWN_REWARD, book_cost
from ev_envs.core.dispatch import curtail, dispatch, group_power_for, kept_shares, set_powers
from ev_envs.core.fleet import (
    AVOIDABLE_KWH,
    EARLY_SHORTFALL_KWH,
    MOST,
    MUST_KW,
    NET_KW,
    POWER,
    UNSERVED_KWH,
    Fleet,
    charge,
    open_slot,
    places,
)
from ev_envs.core.kernels import kernel
from ev_envs.core.priority import cut_in_order, set_point_kw, set_powers_to
from ev_envs.core.stays import SLOT_HOURS, SLOTS_PER_DAY
from ev_envs.parking.observation import observe
from ev_envs.parking.state import EARLY_SHORTFALL, LIMIT_EXCESS, PEAK_RISE_KW, POWER_KW, UNSERVED, Settings, State


@kernel
def start(fleet: Fleet, state: State, settings: Settings, row: int, observation: np.ndarray) -> None:
    """Open the first slot of a freshly loaded row."""
    open_slot(fleet, row, 0)
    observe(fleet, state, settings, row, observation[row])


@kernel
def start_each(fleet: Fleet, state: State, settings: Settings, rows: np.ndarray, observation: np.ndarray) -> None:
    """Clear the state of each of `rows`, and `start` it."""
    for row in rows:
        state.slot[row] = 0
        state.lot_kw[row] = 0.0
        state.sums[row] = 0.0
        start(fleet, state, settings, row, observation)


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
    """Run one slot of each of `rows`."""
    for row in rows:
        slot = state.slot[row]
        lot_kw, row_terms = state.lot_kw[row, slot], terms[row]
        limited = settings.limit_start <= slot < settings.limit_stop
        if settings.interface.by_priority:
            _share_set_points(fleet, settings, row, actions[row], limited)
        else:
            for lot in range(lot_kw.size):
                set_powers(fleet, row, lot, settings.interface, actions[row], False, np.inf)
            if limited:
                _keep_limits(fleet, settings, row, actions[row], lot_kw)
        charge(fleet, row)
        open_slot(fleet, row, slot + 1)

        row_terms[:] = avoidable_kwh = 0.0
        for lot in range(lot_kw.size):
            lot_kw[lot] = fleet.totals[row, lot, NET_KW]
            row_terms[POWER_KW] += lot_kw[lot]
            row_terms[UNSERVED] += fleet.totals[row, lot, UNSERVED_KWH]
            row_terms[EARLY_SHORTFALL] += fleet.totals[row, lot, EARLY_SHORTFALL_KWH]
            state.agent_terms[row, OWN_COST, lot] = fleet.totals[row, lot, AVOIDABLE_KWH]
            avoidable_kwh += fleet.totals[row, lot, AVOIDABLE_KWH]
        book_cost(row_terms, avoidable_kwh, 0.0)  # the limits are hard
        row_terms[PEAK_RISE_KW] = max(row_terms[POWER_KW] - state.sums[row, PEAK_RISE_KW], 0.0)
        if limited:
            row_terms[LIMIT_EXCESS] = _excess_kw(settings, lot_kw) * SLOT_HOURS
        for term in range(row_terms.size):
            state.sums[row, term] += row_terms[term]
        penalty_kw = row_terms[UNSERVED] * settings.unserved_penalty_kw_per_kwh
        penalty_kw += row_terms[EARLY_SHORTFALL] * settings.early_shortfall_price
        reward[row] = -(row_terms[PEAK_RISE_KW] + penalty_kw * settings.interface.prices_harm) * settings.reward_scale
        state.agent_terms[row, OWN_REWARD] = reward[row] / lot_kw.size
        state.slot[row] = slot + 1
        done[row] = slot + 1 == SLOTS_PER_DAY
        observe(fleet, state, settings, row, observation[row])


@kernel
def _keep_limits(fleet: Fleet, settings: Settings, row: int, actions: np.ndarray, lot_kw: np.ndarray) -> None:
    """Cut the lots under each limit to it, as `curtail` cuts a lot's vehicles."""
    must_kw, per_vehicle = fleet.totals[row, :, MUST_KW], settings.interface.per_vehicle
    for lot in range(lot_kw.size):
        first, last = places(fleet, row, lot)
        if per_vehicle:
            lot_kw[lot] = fleet.real[row, POWER, first:last].sum()
        else:
            lot_kw[lot] = group_power_for(fleet, row, lot, actions[lot], False)
    for first in range(0, lot_kw.size, settings.lots_per_limit):
        last = first + settings.lots_per_limit
        keep_must, keep_extra = kept_shares(lot_kw[first:last].sum(), must_kw[first:last].sum(), settings.each_limit_kw)
        for lot in range(first, last):
            kept_kw = must_kw[lot] * keep_must + (lot_kw[lot] - must_kw[lot]) * keep_extra
            if not per_vehicle:  # those with the least laxity keep theirs
                dispatch(fleet, row, lot, kept_kw, False)
            curtail(fleet, row, lot, kept_kw)


@kernel
def _share_set_points(fleet: Fleet, settings: Settings, row: int, actions: np.ndarray, limited: bool) -> None:
    """The lots have one peak, so their set points add up, and all their vehicles stand in one order."""
    n_lots = fleet.starts.size - 1
    priorities, total_kw = actions[n_lots:], 0.0
    for lot in range(n_lots):
        total_kw += set_point_kw(fleet, row, lot, actions[lot], settings.interface.set_point_kw_per_ev, False)
        set_powers_to(fleet, row, lot, MOST)
    if limited:
        for first in range(0, n_lots, settings.lots_per_limit):
            lots = range(first, first + settings.lots_per_limit)
            cut_in_order(fleet, row, lots, settings.each_limit_kw, priorities, 1.0)
    cut_in_order(fleet, row, range(n_lots), total_kw, priorities, 1.0)
    if limited:
        _cut_what_must_charge(fleet, settings, row)


@kernel
def _cut_what_must_charge(fleet: Fleet, settings: Settings, row: int) -> None:
    """Where that alone is above a limit."""
    must_kw = fleet.totals[row, :, MUST_KW]
    for first in range(0, must_kw.size, settings.lots_per_limit):
        all_must_kw = must_kw[first : first + settings.lots_per_limit].sum()
        if all_must_kw > settings.each_limit_kw:
            for lot in range(first, first + settings.lots_per_limit):
                curtail(fleet, row, lot, must_kw[lot] * settings.each_limit_kw / all_must_kw)


@kernel
def _excess_kw(settings: Settings, lot_kw: np.ndarray) -> float:
    total = 0.0
    for first in range(0, lot_kw.size, settings.lots_per_limit):
        excess = lot_kw[first : first + settings.lots_per_limit].sum() - settings.each_limit_kw
        total += excess if excess > 1e-9 * (1 + settings.each_limit_kw) else 0.0  # less is rounding
    return total
