"""One slot: feasible powers, the OPF, the auction, the ledgers."""

import numpy as np

from ev_envs.core.cost import OWN_COST, OWN_REWARD, book_cost
from ev_envs.core.dispatch import set_powers
from ev_envs.core.fleet import (
    AVOIDABLE_KWH,
    DISCHARGED_KW,
    EARLY_SHORTFALL_KWH,
    FEE_INCOME,
    NET_KW,
    UNSERVED_KWH,
    Fleet,
    charge,
    open_slot,
)
from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.stays import SLOT_HOURS
from ev_envs.iet.auction import clear
from ev_envs.iet.network import LIMIT_MW, Network
from ev_envs.iet.observation import observe
from ev_envs.iet.opf import idle_flow, make_workspace, solve
from ev_envs.iet.state import BASE_LMP, BUY, OVERSTAY, SELL, TERMS, Settings, State

_BINDING_LINES, _OVERLOAD, _LOST_LOAD = map(TERMS.index, ("binding_lines", "overload_kwh", "lost_load_kwh"))
_PROFIT, _PENALTY, _POWER, _TRADE_PRICE = map(TERMS.index, ("profit", "penalty", "power_kw", "trade_price_per_kwh"))


@kernel
def start(fleet: Fleet, state: State, settings: Settings, row: int, observation: np.ndarray) -> None:
    """Open the first slot of a freshly loaded row."""
    open_slot(fleet, row, 0)
    observe(fleet, state, settings, row, observation[row])


@allocating_kernel
def step(
    fleet: Fleet,
    state: State,
    network: Network,
    settings: Settings,
    actions: np.ndarray,
    rows: np.ndarray,
    observation: np.ndarray,
    reward: np.ndarray,
    done: np.ndarray,
    terms: np.ndarray,
    priced: bool = False,
) -> int:
    """Run one slot of each of `rows`. Returns how many of them wait, with NaN in `state.lmp_change`, for their OPF.

    Those have drawn their power. Give each to `price_by_library`, and then step them again as `priced`.
    """
    work, scratch = make_workspace(network), np.empty(state.profit.shape[1])
    n_waiting = 0
    for row in rows:
        slot = state.slot[row]
        if not priced:
            terms[row] = 0.0
            _draw_power(fleet, state, settings, row, actions[row])
            for aggregator in range(scratch.size):
                scratch[aggregator] = state.power_kw[row, aggregator] / 1000
            if not solve(network, state.base_load[row, slot], scratch, state.dual[row], state.lmp_change[row], work):
                reward[row] = np.nan
                n_waiting += 1
                continue
            _book_grid(state, network, row, terms[row], work.flow)
        if settings.trading:
            terms[row, _TRADE_PRICE] = _trade(state, row, scratch)
        open_slot(fleet, row, slot + 1)
        _book_costs(fleet, state, settings, row, terms[row])
        _settle(fleet, state, settings, row, terms[row])
        state.slot[row] = slot + 1
        reward[row] = _objective(settings, terms[row, _PROFIT], terms[row, _PENALTY]) * settings.reward_scale
        done[row] = slot + 1 == state.base_load.shape[1]
        observe(fleet, state, settings, row, observation[row])
    return n_waiting


def price_by_library(state: State, network: Network, row: int, terms: np.ndarray) -> None:
    """Solve the OPF that a row waits for."""
    from ev_envs.iet.quadratic_program import solve_by_library  # scipy's sparse arrays are slow to import

    _, flow, dual = solve_by_library(network, state.base_load[row, state.slot[row]], state.power_kw[row] / 1000)
    state.dual[row] = dual
    state.lmp_change[row] = -network.aggregator_factors @ dual
    _book_grid(state, network, row, terms[row], flow)


def idle_excess_kwh(network: Network, base_load: np.ndarray) -> np.ndarray:
    """In each slot, the overload and the lost load if the aggregators draw nothing."""

    def at(level: float) -> float:
        flow = idle_flow(network, level)
        excess_mw = np.r_[-flow[0], np.abs(flow[1:]) - network.limits[LIMIT_MW, 1:]]
        return sum(map(_kwh, excess_mw[excess_mw > 0]))

    if not (at(base_load.min()) or at(base_load.max())):  # then the grid can carry all loads in between too
        return np.zeros(base_load.size)
    return np.array([at(level) for level in base_load])


@kernel
def _draw_power(fleet: Fleet, state: State, settings: Settings, row: int, actions: np.ndarray) -> None:
    n_aggregators = state.profit.shape[1]
    for aggregator in range(n_aggregators):
        set_powers(fleet, row, aggregator, settings.interface, actions, True, np.inf)
    charge(fleet, row)
    for aggregator in range(n_aggregators):
        state.power_kw[row, aggregator] = fleet.totals[row, aggregator, NET_KW] * settings.ev_weight


@kernel
def _book_grid(state: State, network: Network, row: int, terms: np.ndarray, flow: np.ndarray) -> None:
    """Turn the LMPs per MWh that `state.lmp_change` holds into their change per kWh, and count the grid's terms."""
    slot, dual, change = state.slot[row], state.dual[row], state.lmp_change[row]
    for aggregator in range(change.size):
        change[aggregator] = change[aggregator] / 1000 - state.tables[row, BASE_LMP, aggregator, slot]
    terms[_LOST_LOAD] = _kwh(-flow[0])
    for line in range(1, dual.size):
        if dual[line] != 0:
            terms[_BINDING_LINES] += 1
            terms[_OVERLOAD] += _kwh(abs(flow[line]) - network.limits[LIMIT_MW, line])


@kernel
def _kwh(excess_mw: float) -> float:
    return excess_mw * 1000 * SLOT_HOURS if excess_mw > 1e-4 else 0.0  # less is the solver's rounding


@kernel
def _trade(state: State, row: int, bid: np.ndarray) -> float:
    for aggregator in range(bid.size):
        side = BUY if state.power_kw[row, aggregator] > 0 else SELL
        bid[aggregator] = state.tables[row, side, aggregator, state.slot[row]]
    return clear(state.power_kw[row], bid, state.trade_kw[row])


@kernel
def _book_costs(fleet: Fleet, state: State, settings: Settings, row: int, terms: np.ndarray) -> None:
    """An aggregator's cost is what its own vehicles lack, and a share of the grid's excess by its power."""
    costs, power_kw = state.agent_terms[row, OWN_COST], state.power_kw[row]
    unserved_kwh = all_kw = 0.0
    for aggregator in range(costs.size):
        costs[aggregator] = fleet.totals[row, aggregator, AVOIDABLE_KWH] * settings.ev_weight
        unserved_kwh += costs[aggregator]
        all_kw += abs(power_kw[aggregator])
    excess_kwh = terms[_OVERLOAD] + terms[_LOST_LOAD] - state.idle_excess_kwh[row, state.slot[row]]
    if excess_kwh <= 0 or all_kw == 0:
        book_cost(terms, unserved_kwh, 0.0)
        return
    book_cost(terms, unserved_kwh, excess_kwh)
    for aggregator in range(costs.size):
        costs[aggregator] += excess_kwh * abs(power_kw[aggregator]) / all_kw


@kernel
def _objective(settings: Settings, profit: float, penalty: float) -> float:
    return profit if settings.interface.prices_harm else profit + penalty


@kernel
def _settle(fleet: Fleet, state: State, settings: Settings, row: int, terms: np.ndarray) -> None:
    """Book (20) for each aggregator, and sum the books into `terms`."""
    slot, weight = state.slot[row], settings.ev_weight
    for aggregator in range(state.profit.shape[1]):
        totals, prices = fleet.totals[row, aggregator], state.tables[row, :, aggregator, slot]
        net_kwh, bought_kwh = state.power_kw[row, aggregator] * SLOT_HOURS, state.trade_kw[row, aggregator] * SLOT_HOURS
        discharged_kwh, unserved_kwh = totals[DISCHARGED_KW] * weight * SLOT_HOURS, totals[UNSERVED_KWH] * weight
        early_kwh = totals[EARLY_SHORTFALL_KWH] * weight
        incomes = (totals[FEE_INCOME] * weight, prices[OVERSTAY] * weight)
        costs = (
            (net_kwh - bought_kwh) * prices[BUY if net_kwh > 0 else SELL],
            bought_kwh * terms[_TRADE_PRICE],
            net_kwh * state.lmp_change[row, aggregator],
            discharged_kwh * settings.wear_cost_per_kwh,
            unserved_kwh * settings.unserved_penalty_per_kwh + early_kwh * settings.early_shortfall_price,
        )
        profit, accounts = sum(incomes) - sum(costs), (*incomes, *costs)
        state.profit[row, aggregator], state.fee_income[row, aggregator] = profit, incomes[0]
        state.agent_terms[row, OWN_REWARD, aggregator] = _objective(settings, profit, costs[-1]) * settings.reward_scale
        for account in range(len(accounts)):
            state.ledger[row, aggregator, account] += accounts[account]
        values = (
            profit,
            *accounts,
            net_kwh + discharged_kwh,
            discharged_kwh,
            max(bought_kwh, 0.0),
            unserved_kwh,
            early_kwh,
        )
        for term in range(len(values)):
            terms[term] += values[term]
        terms[_POWER] += state.power_kw[row, aggregator]
    state.drawn_kw[row, slot] = terms[_POWER]
    for term in range(state.sums.shape[1]):
        state.sums[row, term] += terms[term]
