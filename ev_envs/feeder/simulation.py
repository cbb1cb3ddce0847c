"""A batch of episodes of the street."""

import functools
import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ev_envs.core.cost import with_costs
from ev_envs.core.facts import FleetFacts
from ev_envs.core.fleet import load_stays, make_fleet
from ev_envs.core.graph import GridGraph
from ev_envs.core.interface import n_power_actions, open_interface
from ev_envs.core.kernels import Pinned
from ev_envs.core.metrics import load_metrics
from ev_envs.core.simulation import Simulation
from ev_envs.core.spaces import UnitBox
from ev_envs.core.stays import SLOT_HOURS, group_starts
from ev_envs.core.view import PluggedVehicles
from ev_envs.feeder import facts, flow, rules, state
from ev_envs.feeder.config import MOST_CARS_A_HOUSE, START_SLOT, FeederConfig
from ev_envs.feeder.graph import graph_of
from ev_envs.feeder.grid import Grid, describe_grid, open_grid
from ev_envs.feeder.observation import SHARED_FEATURES, known_prices, make_layout, shared_table
from ev_envs.feeder.scenario import Scenario, Scenarios, check_scenario
from ev_envs.feeder.view import FeederView
from ev_envs.sources.files import UNDERSTOOD
from ev_envs.sources.sunshine import city_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_HOUSE_SLOTS = 500_000_000  # of a batch; each takes 8 bytes
_EVS_A_NODE = 8  # a node's flow is about as much work as that many vehicles


class FeederSimulation(Simulation[FeederConfig, Scenario]):
    """The return is minus the cost of the cars' energy, of the losses, and of what is missed, for a car and a day."""

    config_class = FeederConfig
    scenario_class = Scenario
    term_names = state.TERMS
    usual_episodes = 60
    agent_name = "house"
    agent_options = {"control": "vehicle"}  # noqa: RUF012

    def __init__(self, config: FeederConfig, n_rows: int) -> None:
        self.grid = open_grid(config)
        config = _with_the_grids_defaults(config, self.grid)
        if not (config.has_default_grid or config.is_drawn):
            name = config.grid if isinstance(config.grid, str | os.PathLike) else "the net"
            UNDERSTOOD.info("grid: %s: %s", name, describe_grid(config, self.grid))
        if n_rows * config.n_slots * self.grid.house_node.size > _MOST_HOUSE_SLOTS:
            raise ValueError(
                f"num_envs x slots x houses is over the limit of {_MOST_HOUSE_SLOTS:,}: lower num_envs or n_days"
            )
        self._source = Scenarios(config, self.grid)
        layout, interface = open_interface(config, make_layout(config.n_evs), facts.NAMES)
        action_space = UnitBox(n_power_actions(config.control, 1, config.n_evs))
        super().__init__(config, n_rows, layout, action_space, 1 / (max(config.n_evs, 1) * config.n_days))
        self.calendar = self._source.calendar
        self.fleet = make_fleet(n_rows, group_starts(config.n_evs, 1), 1.0)
        self.state = state.make_state(config, self.grid, n_rows, len(SHARED_FEATURES))
        self.agent_terms = self.state.agent_terms
        self._start, self._step = Pinned(rules.start), Pinned(rules.step)
        self._settings = state.Settings(
            limits=state.limits_of(config),
            unserved_price_per_kwh=float(config.unserved_price_per_kwh * config.prices_harm),
            excess_price_per_kwh=float(config.excess_price_per_kwh * config.prices_harm),
            reward_scale=self.reward_scale,
            interface=interface,
        )
        self._facts = FleetFacts(layout, self.state.slot) if config.observation == "full" else None

    @property
    def evs_per_step(self) -> int:
        return _EVS_A_NODE * self.grid.parent.size

    def draw(self, rng: np.random.Generator) -> Scenario:
        return self._source.draw(rng)

    def checked(self, scenario: Scenario) -> Scenario:
        return check_scenario(scenario, self.config, self.grid)

    def load(self, row: int, scenario: Scenario) -> None:
        self.fleet = load_stays(self.fleet, row, scenario.stays)
        arrays = self.state
        arrays.slot[row], arrays.series[row] = 0, 0.0
        arrays.house_kw[row] = scenario.house_kw
        arrays.last_house_kw[row] = scenario.house_share * scenario.street_forecast_kw[0]
        arrays.house_kva[row] = scenario.house_phases * self.config.kva_per_kw
        stated_kw = self.grid.stated_kw[:, None]
        np.divide(self.grid.house_kva.imag, stated_kw, out=arrays.house_kva[row].imag, where=stated_kw > 0)
        arrays.panels_kwp[row] = scenario.panels_kwp
        arrays.vehicle_house[row], arrays.vehicle_phases[row] = scenario.vehicle_house, scenario.vehicle_phases
        given = arrays.given[row]
        given[:-1, state.PRICE] = scenario.price_per_kwh[START_SLOT:]
        given[:-1, state.SUNSHINE] = scenario.sunshine
        solar_forecast_kw = scenario.sunshine_forecast * scenario.panels_kwp.sum()
        given[:-1, state.FORECAST_KW] = (
            scenario.street_forecast_kw - solar_forecast_kw + self.grid.steady_kva.real.sum()
        )
        given[-1] = given[-2]
        given[:, state.SHOWN :] = shared_table(self.config, scenario, self._source.price_unit)
        self._start(
            self.fleet, self.grid, arrays, self._settings, row, float(scenario.sunshine_forecast[0]), self.observation
        )
        if self._facts:
            timetable = functools.partial(facts.timetable, scenario, self._source.price_unit)
            self._facts.start(self.fleet, row, scenario, timetable, self.observation)

    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        results = (self.observation, self.reward, self.done, self.terms)
        self._step(self.fleet, self.grid, self.state, self._settings, actions, rows, *results)
        if self._facts:
            self._facts.write(self.fleet, rows, self.observation)

    def metrics(self, row: int) -> dict[str, float]:
        series = self.state.series[row]
        sums, highest = series.sum(axis=0).tolist(), series.max(axis=0).tolist()
        costs = {
            "energy_cost": sums[state.ENERGY_COST],
            "loss_cost": sums[state.LOSS_COST],
            "unserved_cost": sums[state.UNSERVED] * self.config.unserved_price_per_kwh,
            "excess_cost": sums[state.EXCESS] * self.config.excess_price_per_kwh,
        }
        metrics = {
            "profit": -sum(costs.values()),
            **costs,
            "delivered_kwh": sums[state.POWER_KW] * SLOT_HOURS,
            "loss_kwh": sums[state.LOSS_KW] * SLOT_HOURS,
            "unserved_kwh": sums[state.UNSERVED],
            "limit_excess_kwh": sums[state.EXCESS],
            "violation_hours": np.count_nonzero(series[:, state.EXCESS]) * SLOT_HOURS,
            "lowest_voltage_pu": float(series[:, state.LOWEST_VOLTAGE].min()),
            "highest_voltage_pu": highest[state.HIGHEST_VOLTAGE],
            "transformer_loading": highest[state.TRANSFORMER_LOADING],
            "line_loading": highest[state.LINE_LOADING],
            **load_metrics(series[:, state.IMPORT_KW]),
        }
        return with_costs(metrics, sums)

    def view(self, row: int) -> FeederView:
        slot, scenario, grid = int(self.state.slot[row]), self.scenarios[row], self.grid
        vehicles = PluggedVehicles.of(self.fleet, row)
        load_kva = np.zeros(grid.panels_kwp.shape, complex)
        np.add.at(load_kva, grid.house_node, scenario.house_share[:, None] * self.state.house_kva[row])
        last_forecast_kw = scenario.street_forecast_kw[max(slot - 1, 0)]
        return FeederView(
            config=self.public_config,
            observation=self.observation[row],
            slot=slot,
            vehicles=vehicles,
            vehicle_node=grid.house_node[scenario.vehicle_house[vehicles.vehicle]],
            vehicle_phases=scenario.vehicle_phases[vehicles.vehicle],
            price_per_kwh=known_prices(scenario, slot, are_published=self._source.prices_are_published),
            voltage_pu=self.state.sizes[row, flow.VOLTAGE_PU],
            loading=self.state.sizes[row, flow.CURRENT_KW] / grid.rating_kw[:, None],
            grid=grid.copy(),
            street_forecast_kw=scenario.street_forecast_kw[slot:],
            load_kva=load_kva,
            forecast_ratio=float(self.state.last_house_kw[row].sum() / last_forecast_kw) if last_forecast_kw else 1.0,
            sunshine_forecast=scenario.sunshine_forecast[slot:],
            panels_kwp=scenario.panels_kwp,
        )

    def graph(self, row: int) -> GridGraph:
        """The grid, for the wrapper `Graph`."""
        return graph_of(self.grid, self.state, row, self.config.least_voltage_pu)

    def paint(self, row: int, figure: "Figure") -> None:
        from ev_envs.feeder.viewer import paint

        paint(figure, self.config, self.grid, self.scenarios[row], self.state, row)

    def to_pandapower(self, row: int) -> Any:
        """A copy of the net with the loads that were last solved."""
        from ev_envs.feeder.nets.complete import complete_net, with_loads  # pandapower is slow to import

        net = complete_net(self.config.grid, self.config.substation)
        return with_loads(net, self.grid.bus, flow.loads_of(self.state.phasors[row]))


def _with_the_grids_defaults(config: FeederConfig, grid: Grid) -> FeederConfig:
    """A car at each house, the net's own limits on voltage and the latitude of `tz`, unless those options are set."""
    n_houses, (least_pu, most_pu) = grid.house_node.size, grid.voltage_band_pu.tolist()
    defaults = {"n_evs": n_houses, "least_voltage_pu": least_pu, "most_voltage_pu": most_pu}
    if (config.solar_share or grid.panels_kwp.any()) and (city := city_of(str(config.tz))):
        defaults["latitude"] = city[0]
    unset = defaults.keys() - config.model_fields_set
    config = config.model_copy(update={name: defaults[name] for name in unset if not np.isnan(defaults[name])})
    if config.n_evs > MOST_CARS_A_HOUSE * n_houses:
        raise ValueError(
            f"option n_evs={config.n_evs:,}: the grid has {n_houses:,} houses, "
            f"with {MOST_CARS_A_HOUSE} cars each at most"
        )
    return config
