"""A batch of episodes of the charging site."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ev_envs.core.checks import require
from ev_envs.core.clock import as_published, slot_of_day, weekday
from ev_envs.core.cost import with_costs
from ev_envs.core.facts import FleetFacts, Timetable
from ev_envs.core.fleet import load_stays, make_fleet
from ev_envs.core.interface import n_power_actions, open_interface
from ev_envs.core.kernels import Pinned
from ev_envs.core.simulation import Simulation
from ev_envs.core.spaces import UnitBox
from ev_envs.core.stays import SLOT_HOURS, group_starts
from ev_envs.core.view import PluggedVehicles
from ev_envs.site import facts, rules, state, storage
from ev_envs.site.config import SiteConfig
from ev_envs.site.metrics import Cycling, bill_parts, episode_metrics
from ev_envs.site.observation import make_layout
from ev_envs.site.scenario import History, Scenario, Scenarios, buyback_price_per_kwh, check_scenario
from ev_envs.site.view import LendersView, PeriodsView, SiteView, StorageView

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SiteSimulation(Simulation[SiteConfig, Scenario]):
    """The return is minus the bill, the wear and the price of unserved energy, for a charger and a day."""

    config_class = SiteConfig
    scenario_class = Scenario
    term_names = state.TERMS
    usual_episodes = 100

    def __init__(self, config: SiteConfig, n_rows: int) -> None:
        self._source = Scenarios(config)
        config = self._source.config
        self.revise: Callable[[Scenario], Scenario] | None = None
        """If set, it changes each scenario that is drawn."""
        self._has_clauses = False
        self.tariff, n_periods = self._source.tariff, self._source.n_demand_periods
        layout, interface = open_interface(config, make_layout(config, n_periods), facts.NAMES)
        action_space = UnitBox(n_power_actions(config.control, 1, config.n_evs) + layout.n_stores)
        super().__init__(config, n_rows, layout, action_space, 1 / (config.n_evs * config.n_days))
        self.calendar = self._source.calendar
        self.fleet = make_fleet(n_rows, group_starts(config.n_evs, 1), 1.0, config.v2g_efficiency)
        self.state = state.make_state(config, n_rows, n_periods)
        self._histories: dict[int, History] = {}  # by row; only views need them, so they are not drawn at reset
        self._start, self._step = Pinned(rules.start), Pinned(rules.step)
        self._settings = state.Settings(
            least_power_kw=config.least_power_kw,
            target_soc=config.target_soc,
            knee_soc=config.knee_soc,
            storage=storage.storage_of(config),
            has_v2g=config.v2g_share > 0,
            v2g_reserve_kwh=float(config.v2g_reserve_kwh),
            replacement_price_per_kwh=float(config.replacement_price_per_kwh),
            reward_scale=self.reward_scale,
            interface=interface,
        )
        self._facts = FleetFacts(layout, self.state.slot) if config.observation == "full" else None

    @property
    def evs_per_step(self) -> int:
        return 2 * self.config.n_evs  # for the charge curve

    def draw(self, rng: np.random.Generator) -> Scenario:
        scenario = self._source.draw(rng)
        return self.revise(scenario) if self.revise else scenario

    def checked(self, scenario: Scenario) -> Scenario:
        n_periods = self._source.n_demand_periods
        require(len(scenario.period_charges_per_kw) == n_periods, f"demand periods must be this env's {n_periods}")
        return check_scenario(scenario, self.config)

    def load(self, row: int, scenario: Scenario) -> None:
        self.fleet = load_stays(self.fleet, row, scenario.stays)
        self._histories.pop(row, None)
        for array in self.state:
            if array is not self.state.given:  # which is large, and is written whole
                array[row] = 0
        config = self.config
        given = self.state.given[row].T
        given[state.PRICE] = scenario.price_per_kwh
        given[state.CARBON_PRICE] = config.carbon_price_per_kg * scenario.carbon_kg_per_kwh
        given[state.EXPORT_PRICE] = scenario.export_price_per_kwh
        given[state.UNSERVED_PRICE] = scenario.unserved_price_per_kwh
        given[state.OTHER_KW] = scenario.base_load_kw - scenario.solar_kw
        given[state.OTHER_FORECAST_KW] = scenario.base_load_forecast_kw - scenario.solar_forecast_kw
        given[state.SOLAR_KW] = scenario.solar_kw
        given[state.LIMIT_KW] = config.steady_limit_kw if scenario.site_limit_kw is None else scenario.site_limit_kw
        given[state.SLOT_OF_DAY] = slot_of_day(scenario.clock)
        given[state.WEEKDAY] = weekday(scenario.clock)
        given[state.PERIOD] = -1 if scenario.demand_period is None else scenario.demand_period
        import_price = given[state.PRICE] + given[state.CARBON_PRICE]
        charges = scenario.demand_charge_per_kw, scenario.period_charges_per_kw, scenario.clauses
        worth = np.maximum(import_price, given[state.EXPORT_PRICE])
        given[state.USUAL_UNSERVED_PRICE] = self._source.usual_unserved_price(worth, *charges)
        peaks, rates = self.state.peaks[row].T, self.state.rates[row]
        peaks[state.CHARGE_PER_KW] = (*scenario.period_charges_per_kw, scenario.demand_charge_per_kw)
        peaks[state.PEAK_KW, : state.WHOLE_EPISODE] = config.previous_period_peaks_kw or 0.0
        peaks[state.PEAK_KW, state.WHOLE_EPISODE] = config.previous_peak_kw
        rates[state.FIXED_CHARGE_A_SLOT] = scenario.fixed_charge / config.n_slots
        rates[state.WINDOW_SLOTS] = scenario.clauses.window_slots
        self._has_clauses |= scenario.clauses.needs_settling
        if config.storage_kwh:
            rates[state.BUYBACK_PRICE] = buyback_price_per_kwh(config, scenario, import_price)
            self.state.battery[row, storage.STORED_KWH] = scenario.first_stored_kwh(config)
        self._start(self.fleet, self.state, self._settings, row, self.observation)
        if self._facts:
            self._facts.start(self.fleet, row, scenario, lambda: self._timetable(row, scenario), self.observation)

    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        results = (self.observation, self.reward, self.done, self.terms)
        self._step(self.fleet, self.state, self._settings, actions, rows, *results)
        if self._has_clauses:
            for row in rows[self.done[rows]]:
                self._settle(row)
        if self._facts:
            self._facts.write(self.fleet, rows, self.observation)

    def metrics(self, row: int, scenario: Scenario | None = None) -> dict[str, float]:
        sums = self.state.sums[row].tolist()
        power_kw = self.state.power_kw[row]
        cycling = Cycling(
            storage_kw=self.state.storage_kw[row],
            discharged_kwh=sums[state.DISCHARGED] * SLOT_HOURS,
            wear_cost=sums[state.WEAR_COST],
            buyback_cost=sums[state.BUYBACK_COST],
        )
        metrics = episode_metrics(
            self.config,
            scenario or self.scenarios[row],
            power_kw,
            sums[state.UNSERVED],
            sums[state.UNSERVED_COST],
            cycling,
        )
        return with_costs(metrics, sums)

    def view(self, row: int) -> SiteView:
        slot, scenario = int(self.state.slot[row]), self.scenarios[row]
        if row not in self._histories:
            self._histories[row] = self._source.history(scenario)
        past = self.state.given[row, :slot].T
        errors_kw = past[state.OTHER_KW, -1:] - past[state.OTHER_FORECAST_KW, -1:]
        carbon = self._as_known(scenario.carbon_kg_per_kwh, slot, "carbon_kg_per_kwh")
        price = self._as_known(scenario.price_per_kwh, slot, "tariff", "spot_prices")
        import_price = price + self.config.carbon_price_per_kg * carbon
        vehicles = PluggedVehicles.of(self.fleet, row, two_way=self.config.v2g_share > 0)
        known_prices = np.r_[past[state.PRICE] + past[state.CARBON_PRICE], import_price]
        return SiteView(
            config=self.public_config,
            observation=self.observation[row],
            slot=slot,
            vehicles=vehicles,
            clock=scenario.clock[slot:],
            import_price_per_kwh=import_price,
            export_price_per_kwh=self._as_known(
                scenario.export_price_per_kwh, slot, "export_price_per_kwh", "spot_prices"
            ),
            site_limit_kw=self._as_known(scenario.limits_kw(self.config), slot, "site_limit_kw"),
            clauses=scenario.clauses,
            carbon_kg_per_kwh=carbon,
            base_load_forecast_kw=scenario.base_load_forecast_kw[slot:],
            solar_forecast_kw=scenario.solar_forecast_kw[slot:],
            metered_kw=self.state.power_kw[row, :slot] + self.state.storage_kw[row, :slot] + past[state.OTHER_KW],
            forecast_error_kw=float(errors_kw.sum()),
            peak_kw=float(self.state.peaks[row, state.WHOLE_EPISODE, state.PEAK_KW]),
            demand_charge_per_kw=scenario.demand_charge_per_kw,
            unserved_price_per_kwh=float(scenario.unserved_price_per_kwh[min(slot, self.config.n_slots - 1)]),
            history=self._histories[row],
            **self._equipment_views(row, vehicles, known_prices),
        )

    def paint(self, row: int, figure: "Figure") -> None:
        from ev_envs.site.viewer import paint

        paint(figure, self.config, self.scenarios[row], self.state, row)

    def _settle(self, row: int) -> None:
        """Tiers and a least bill go by the whole episode, so its last step pays or gets back what they change."""
        arrays = self.state
        parts = bill_parts(self.config, self.scenarios[row], arrays.power_kw[row] + arrays.storage_kw[row])
        for term in (state.ENERGY_COST, state.DEMAND_CHARGE, state.FIXED_CHARGE):
            change = parts[state.TERMS[term]] - arrays.sums[row, term]
            arrays.sums[row, term] += change
            self.terms[row, term] += change
            self.reward[row] -= change * self.reward_scale

    def _equipment_views(self, row: int, vehicles: PluggedVehicles, known_prices: np.ndarray) -> dict[str, Any]:
        config, arrays, views = self.config, self.state, dict[str, Any]()
        if config.storage_kwh:
            now = arrays.battery[row, [storage.STORED_KWH, storage.FALL, storage.DEPTH]].tolist()
            buyback_price = buyback_price_per_kwh(config, self.scenarios[row], known_prices)
            views["storage"] = StorageView(self._settings.storage, now[0], now[1], now[2], buyback_price)
        if config.v2g_share:
            views["lenders"] = LendersView(*arrays.lenders[row, vehicles.vehicle].T)
        if self._source.n_demand_periods:
            of_slot = arrays.given[row, arrays.slot[row] :, state.PERIOD].astype(np.int32)
            views["periods"] = PeriodsView(of_slot, *arrays.peaks[row, : state.WHOLE_EPISODE].T)
        return views

    def _timetable(self, row: int, scenario: Scenario) -> Timetable:
        return facts.timetable(self.config, scenario.stays, self.state.given[row], self._source.history(scenario))

    def _as_known(self, values: np.ndarray, slot: int, *options: str) -> np.ndarray:
        """From this slot on. A file's values that are not yet published repeat its last day that is."""
        return as_published(values, slot) if set(options) & set(self._source.files) else values[slot:]
