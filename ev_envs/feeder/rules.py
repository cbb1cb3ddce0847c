"""One slot: the cars charge, the grid's flow is solved, and what passes its limits is priced."""

import numpy as np

from ev_envs.core.cost import OWN_COST, OWN_REWARD, book_cost
from ev_envs.core.dispatch import set_powers
from ev_envs.core.fleet import (
    AVOIDABLE_KWH,
    EARLY_SHORTFALL_KWH,
    NET_KW,
    POWER,
    UNSERVED_KWH,
    Fleet,
    avoidable_kwh,
    charge,
    open_slot,
)
from ev_envs.core.kernels import kernel
from ev_envs.core.stays import ENERGY, LEAVE, SLOT_HOURS, TARGET, VEHICLE
from ev_envs.feeder.flow import LOAD, Flow, get, put, scaled, solve_flow, start_flat
from ev_envs.feeder.grid import N_PHASES, Grid
from ev_envs.feeder.observation import observe
from ev_envs.feeder.state import (
    ENERGY_COST,
    EXCESS,
    HIGHEST_VOLTAGE,
    IMPORT_KW,
    LINE_LOADING,
    LOSS_COST,
    LOSS_KW,
    LOWEST_VOLTAGE,
    POWER_KW,
    PRICE,
    SUNSHINE,
    TRANSFORMER_LOADING,
    UNSERVED,
    Settings,
    State,
)

_STREET = 0  # the fleet's only group, whose places therefore start at 0


@kernel
def start(
    fleet: Fleet, grid: Grid, state: State, settings: Settings, row: int, sunshine: float, observation: np.ndarray
) -> None:
    """Open the first slot of a freshly loaded row. Its first voltages are those of the forecast in `last_house_kw`."""
    open_slot(fleet, row, 0)
    start_flat(grid, state.phasors[row])
    _put_houses(grid, state, row, sunshine, state.phasors[row, LOAD])
    flow = _solve(grid, state, settings, row, state.work[row])
    observe(fleet, grid, state, settings, row, flow, observation[row])


@kernel
def step(
    fleet: Fleet,
    grid: Grid,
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
        slot, row_terms = state.slot[row], terms[row]
        price_per_kwh = state.given[row, slot, PRICE]
        set_powers(fleet, row, _STREET, settings.interface, actions[row], False, np.inf)
        charge(fleet, row)
        for house in range(grid.house_node.size):
            state.last_house_kw[row, house] = state.house_kw[row, slot, house]
        other_kw = _put_houses(grid, state, row, state.given[row, slot, SUNSHINE], state.phasors[row, LOAD])
        _put_cars(fleet, grid, state, row)
        work = state.work[rows[0]]
        flow = _solve(grid, state, settings, row, work)

        row_terms[LOSS_KW], row_terms[EXCESS] = flow.loss_kw, flow.excess_kw * SLOT_HOURS
        row_terms[LOWEST_VOLTAGE], row_terms[HIGHEST_VOLTAGE] = flow.lowest_voltage_pu, flow.highest_voltage_pu
        row_terms[TRANSFORMER_LOADING], row_terms[LINE_LOADING] = flow.transformer_loading, flow.line_loading
        row_terms[LOSS_COST] = flow.loss_kw * SLOT_HOURS * max(price_per_kwh, 0.0)  # or heating cables would pay
        grid_cost = row_terms[LOSS_COST] + row_terms[EXCESS] * settings.excess_price_per_kwh
        totals, excess_kwh = fleet.totals[row, _STREET], 0.0
        if row_terms[EXCESS] and totals[NET_KW] > 0:  # which is rare, so a second flow costs little
            excess_kwh = max(row_terms[EXCESS] - _idle_excess_kwh(grid, state, settings, row, work), 0.0)
        if settings.interface.per_vehicle:
            _share_out(fleet, state, settings, row, grid_cost, excess_kwh)
        open_slot(fleet, row, slot + 1)

        book_cost(row_terms, totals[AVOIDABLE_KWH], excess_kwh)
        row_terms[POWER_KW], row_terms[IMPORT_KW] = totals[NET_KW], totals[NET_KW] + other_kw + flow.loss_kw
        row_terms[UNSERVED] = totals[UNSERVED_KWH] + totals[EARLY_SHORTFALL_KWH]
        row_terms[ENERGY_COST] = totals[NET_KW] * SLOT_HOURS * price_per_kwh
        cost = row_terms[ENERGY_COST] + row_terms[UNSERVED] * settings.unserved_price_per_kwh + grid_cost
        reward[row] = -cost * settings.reward_scale
        for term in range(row_terms.size):
            state.series[row, slot, term] = row_terms[term]
        state.slot[row] = slot + 1
        done[row] = slot + 1 == state.series.shape[1]
        observe(fleet, grid, state, settings, row, flow, observation[row])


@kernel
def _put_houses(grid: Grid, state: State, row: int, sunshine: float, loads: np.ndarray) -> float:
    """Make a flow's `loads` those of `last_house_kw`, the steady ones and the panels, and return their sum in kW."""
    total_kw = 0.0
    for phase in range(N_PHASES):
        for node in range(grid.parent.size):
            load_kva = grid.steady_kva[node, phase]
            if sunshine:
                load_kva -= scaled(complex(state.panels_kwp[row, node, phase], grid.panels_kvar[node, phase]), sunshine)
            put(loads, phase, node, load_kva)
            total_kw += load_kva.real
    for house in range(grid.house_node.size):
        house_kw, node = np.float64(state.last_house_kw[row, house]), grid.house_node[house]
        total_kw += house_kw
        for phase in range(N_PHASES):
            put(loads, phase, node, get(loads, phase, node) + scaled(state.house_kva[row, house, phase], house_kw))
    return total_kw


@kernel
def _put_cars(fleet: Fleet, grid: Grid, state: State, row: int) -> None:
    for place in range(fleet.n_plugged[row, _STREET]):
        vehicle = fleet.whole[row, VEHICLE, place]
        node = grid.house_node[state.vehicle_house[row, vehicle]]
        for phase in range(N_PHASES):
            state.phasors[row, LOAD, phase, 0, node] += (
                fleet.real[row, POWER, place] * state.vehicle_phases[row, vehicle, phase]
            )


@kernel
def _solve(grid: Grid, state: State, settings: Settings, row: int, work: np.ndarray) -> Flow:
    return solve_flow(grid, settings.limits, state.phasors[row], work, state.sizes[row], state.worst_kw[row])


@kernel
def _idle_excess_kwh(grid: Grid, state: State, settings: Settings, row: int, work: np.ndarray) -> float:
    """How far the houses and the panels alone pass the limits in this slot."""
    phasors = state.idle_phasors[row]
    start_flat(grid, phasors)
    _put_houses(grid, state, row, state.given[row, state.slot[row], SUNSHINE], phasors[LOAD])
    flow = solve_flow(grid, settings.limits, phasors, work, state.idle_sizes[row], state.worst_kw[row])
    return flow.excess_kw * SLOT_HOURS


@kernel
def _share_out(fleet: Fleet, state: State, settings: Settings, row: int, grid_cost: float, excess_kwh: float) -> None:
    """Each car's part of the slot's reward and cost. Call it after `charge`, and before the cars leave.

    All pay an equal share of `grid_cost`. The avoidable `excess_kwh` goes to those that draw, by their power.
    """
    slot, real, scale = state.slot[row], fleet.real[row], settings.reward_scale
    rewards, costs = state.agent_terms[row, OWN_REWARD], state.agent_terms[row, OWN_COST]
    rewards[:] = -grid_cost * scale / max(rewards.size, 1)
    costs[:] = 0.0
    excess_per_kw = excess_kwh / fleet.totals[row, _STREET, NET_KW] if excess_kwh else 0.0
    for place in range(fleet.n_plugged[row, _STREET]):
        vehicle = fleet.whole[row, VEHICLE, place]
        paid = real[POWER, place] * SLOT_HOURS * state.given[row, slot, PRICE]
        cost_kwh = real[POWER, place] * excess_per_kw
        if fleet.whole[row, LEAVE, place] <= slot + 1:
            paid += (real[TARGET, place] - real[ENERGY, place]) * settings.unserved_price_per_kwh
            cost_kwh += avoidable_kwh(real, place)
        rewards[vehicle] -= paid * scale
        costs[vehicle] = cost_kwh
