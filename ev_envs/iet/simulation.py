"""A batch of episodes of `EVAggIET-v0`."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from ev_envs.core.calendar import first_calendar
from ev_envs.core.cost import with_costs
from ev_envs.core.facts import FleetFacts
from ev_envs.core.fleet import load_stays, make_fleet
from ev_envs.core.graph import GridGraph
from ev_envs.core.interface import n_power_actions, open_interface
from ev_envs.core.kernels import Pinned
from ev_envs.core.metrics import load_metrics
from ev_envs.core.simulation import Simulation
from ev_envs.core.spaces import UnitBox
from ev_envs.core.stays import group_starts
from ev_envs.core.view import PluggedVehicles
from ev_envs.iet import facts, rules
from ev_envs.iet.auction import sell_price
from ev_envs.iet.config import IETConfig
from ev_envs.iet.graph import graph_of
from ev_envs.iet.grid import make_grid
from ev_envs.iet.market import Market, day_ahead_known_until
from ev_envs.iet.observation import IMPACT_KW_PER_VEHICLE, make_layout
from ev_envs.iet.scenario import Scenario, check_scenario, draw_scenario
from ev_envs.iet.state import BASE_LMP, LEDGER, SUMMED_TERMS, TERMS, Settings, make_state
from ev_envs.iet.view import IETView
from ev_envs.sources.sessions import open_sessions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMPACT_LEVELS = np.linspace(0, 1, 21)


class IETSimulation(Simulation[IETConfig, Scenario]):
    """The reward is the aggregators' profit in cents a vehicle."""

    config_class = IETConfig
    scenario_class = Scenario
    term_names = TERMS
    usual_episodes = 50
    agent_name = "aggregator"

    def __init__(self, config: IETConfig, n_rows: int) -> None:
        config, self._records = open_sessions(config, n_slots=config.n_slots, efficiency=config.charge_efficiency)
        self.grid = make_grid(config)
        n_aggregators = len(self.grid.aggregator_buses)
        layout, interface = open_interface(config, make_layout(n_aggregators, config.n_evs), facts.NAMES)
        action_space = UnitBox(n_power_actions(config.control, n_aggregators, config.n_evs))
        super().__init__(config, n_rows, layout, action_space, 100 / (config.n_evs * config.ev_weight))

        self._market = Market(config, n_aggregators)
        self.calendar = first_calendar(self._market, self._records)
        starts = group_starts(config.n_evs, n_aggregators)
        self.fleet = make_fleet(n_rows, starts, config.charge_efficiency, config.discharge_efficiency)
        self._start, self._step = Pinned(rules.start), Pinned(rules.step)
        self.state = make_state(n_rows, config, self.grid)
        self.agent_terms = self.state.agent_terms
        self._settings = Settings(
            config.trading,
            config.ev_weight,
            config.wear_cost_per_kwh,
            config.unserved_penalty_per_kwh,
            self.reward_scale,
            config.early_shortfall_price,
            interface,
        )
        self._facts = FleetFacts(layout, self.state.slot) if config.observation == "full" else None
        self._lmp_impact = self._find_lmp_impact(np.diff(starts) * config.ev_weight * IMPACT_KW_PER_VEHICLE)
        self._tabled_load = self._grid_tables = self._idle_excess_kwh = np.zeros(0)  # of the last base load
        self.details = {
            "aggregator_profit": self.state.profit,
            "aggregator_fee_income": self.state.fee_income,
            "aggregator_power_kw": self.state.power_kw,
            "aggregator_trade_kw": self.state.trade_kw,
            "lmp_change_per_kwh": self.state.lmp_change,
        }

    @property
    def draws_in_threads(self) -> bool:
        return self._records is None and self.config.day_ahead_prices is None and self.config.base_load is None

    def draw(self, rng: np.random.Generator) -> Scenario:
        return draw_scenario(rng, self.config, self.grid, self.fleet.starts, self._market, self._records)

    def checked(self, scenario: Scenario) -> Scenario:
        return check_scenario(scenario, self.config, self.layout.n_units)

    def load(self, row: int, scenario: Scenario) -> None:
        self.fleet = load_stays(self.fleet, row, scenario.stays)
        for array in self.state:
            if array is not self.agent_terms:
                array[row] = 0
        self.state.base_load[row] = scenario.base_load
        if not np.array_equal(scenario.base_load, self._tabled_load):
            self._tabled_load = scenario.base_load.copy()
            impact = [np.interp(scenario.base_load, _IMPACT_LEVELS, by_level) for by_level in self._lmp_impact]
            self._grid_tables = np.array([self.grid.base_lmp_per_kwh(scenario.base_load).T, impact])
            self._idle_excess_kwh = rules.idle_excess_kwh(self.grid.network, scenario.base_load)
        self.state.idle_excess_kwh[row] = self._idle_excess_kwh
        self.state.tables[row] = (
            scenario.day_ahead_price.T,
            scenario.real_time_price.T,
            sell_price(scenario.real_time_price, self.config.sell_ratio).T,
            scenario.overstay_income.T,
            *self._grid_tables,
        )
        self._start(self.fleet, self.state, self._settings, row, self.observation)
        if self._facts:
            timetable = functools.partial(facts.timetable, self.state.tables[row], scenario.base_load)
            self._facts.start(self.fleet, row, scenario, timetable, self.observation)

    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        results = (self.observation, self.reward, self.done, self.terms)
        network = self.grid.network
        if self._step(self.fleet, self.state, network, self._settings, actions, rows, *results, False):
            waiting = rows[np.isnan(self.state.lmp_change[rows, 0])]
            for row in waiting.tolist():
                rules.price_by_library(self.state, network, row, self.terms)
            self._step(self.fleet, self.state, network, self._settings, actions, waiting, *results, True)
        if self._facts:
            self._facts.write(self.fleet, rows, self.observation)

    def metrics(self, row: int) -> dict[str, float]:
        sums = self.state.sums[row].tolist()
        totals = dict(zip(SUMMED_TERMS, sums, strict=False))
        totals["binding_lines"] /= self.config.n_slots
        return with_costs(totals | load_metrics(self.state.drawn_kw[row]), sums)

    def ledger(self, row: int = 0) -> dict[str, np.ndarray]:
        """Each account so far, with an entry for each aggregator."""
        return dict(zip(LEDGER, self.state.ledger[row].T.copy(), strict=True))

    def view(self, row: int) -> IETView:
        slot, scenario = int(self.state.slot[row]), self.scenarios[row]
        return IETView(
            self.public_config,
            self.observation[row],
            slot,
            PluggedVehicles.of(self.fleet, row, two_way=True),
            scenario.real_time_price[: slot + 1],
            scenario.day_ahead_price[: day_ahead_known_until(slot, self.config.n_slots)],
            scenario.base_load,
            self.state.tables[row, BASE_LMP].T,
            self.grid,
        )

    def graph(self, row: int) -> GridGraph:
        """The grid, for the wrapper `Graph`."""
        return graph_of(self.grid, self.state, row)

    def paint(self, row: int, figure: "Figure") -> None:
        from ev_envs.iet.viewer import paint

        paint(figure, self.scenarios[row], self.state, row)

    def _find_lmp_impact(self, power_kw: np.ndarray) -> np.ndarray:
        """[aggregator, base load level]: the change in its own LMP if it alone drew its `power_kw`."""
        base = self.grid.base_lmp_per_kwh(_IMPACT_LEVELS)
        alone = (np.tile(power, (_IMPACT_LEVELS.size, 1)) for power in np.diag(power_kw))
        return np.array(
            [(self.grid.lmp_per_kwh(_IMPACT_LEVELS, one_kw) - base)[:, i] for i, one_kw in enumerate(alone)]
        )
