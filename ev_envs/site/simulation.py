"""A batch of episodes of the charging site."""

import functools
import warnings
from typing import TYPE_CHECKING

import numpy as np

from ev_envs.core.facts import FleetFacts, Timetable
from ev_envs.core.fleet import load_stays, make_fleet
from ev_envs.core.interface import n_power_actions, open_interface
from ev_envs.core.kernels import Pinned
from ev_envs.core.simulation import Simulation
from ev_envs.core.spaces import UnitBox
from ev_envs.core.stays import SLOTS_PER_DAY, group_starts
from ev_envs.core.view import PluggedVehicles
from ev_envs.site import facts, rules, state
from ev_envs.site.clock import slot_of_day, weekday
from ev_envs.site.config import SiteConfig
from ev_envs.site.metrics import episode_metrics
from ev_envs.site.observation import make_layout
from ev_envs.site.scenario import History, Scenario, Scenarios, check_scenario, published_until
from ev_envs.site.view import SiteView

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LEAK = (
    "the generated needs of EVChargingSite-v0 give away when a quarter of the early leavers will go, which a policy "
    "can learn to read: use EVChargingSite-v1"
)


class SiteSimulation(Simulation[SiteConfig, Scenario]):
    """The return is minus the bill and the price of unserved energy, for a charger and a day."""

    config_class = SiteConfig
    scenario_class = Scenario
    term_names = state.TERMS
    _leaks_stays = True

    def __init__(self, config: SiteConfig, n_rows: int) -> None:
        if self._leaks_stays and config.sessions is None:
            _warn_once_of_leak()
        self._source = Scenarios(config, leaks_stays=self._leaks_stays)
        config = self._source.config
        layout, interface = open_interface(config, make_layout(config.n_evs), facts.NAMES)
        action_space = UnitBox(n_power_actions(config.control, 1, config.n_evs))
        super().__init__(config, n_rows, layout, action_space, 1 / (config.n_evs * config.n_days))
        self.calendar = self._source.calendar
        self.fleet = make_fleet(n_rows, group_starts(config.n_evs, 1), 1.0)
        self.state = state.make_state(n_rows, config.n_slots)
        self._histories: dict[int, History] = {}  # by row; only views need them, so they are not drawn at reset
        self._start, self._step = Pinned(rules.start), Pinned(rules.step)
        self._settings = state.Settings(
            per_vehicle=layout.n_vehicles > 0,
            site_limit_kw=config.site_limit_kw or np.inf,
            least_power_kw=config.least_power_kw,
            target_soc=config.target_soc,
            knee_soc=config.knee_soc,
            reward_scale=self.reward_scale,
            interface=interface,
        )
        self._facts = FleetFacts(layout, self.state.slot) if config.observation == "full" else None

    def draw(self, rng: np.random.Generator) -> Scenario:
        return self._source.draw(rng)

    def checked(self, scenario: Scenario) -> Scenario:
        return check_scenario(scenario, self.config)

    def load(self, row: int, scenario: Scenario) -> None:
        self.fleet = load_stays(self.fleet, row, scenario.stays)
        self._histories.pop(row, None)
        for array in self.state:
            array[row] = 0
        self.state.demand_charge_per_kw[row] = scenario.demand_charge_per_kw
        self.state.peak_kw[row] = self.config.previous_peak_kw
        given = self.state.given[row].T
        given[state.PRICE] = scenario.price_per_kwh
        given[state.CARBON_PRICE] = self.config.carbon_price_per_kg * scenario.carbon_kg_per_kwh
        given[state.EXPORT_PRICE] = scenario.export_price_per_kwh
        given[state.UNSERVED_PRICE] = scenario.unserved_price_per_kwh
        given[state.OTHER_KW] = scenario.base_load_kw - scenario.solar_kw
        given[state.OTHER_FORECAST_KW] = scenario.base_load_forecast_kw - scenario.solar_forecast_kw
        given[state.SLOT_OF_DAY] = slot_of_day(scenario.clock)
        given[state.WEEKDAY] = weekday(scenario.clock)
        self._start(self.fleet, self.state, self._settings, row, self.observation)
        if self._facts:
            self._facts.start(self.fleet, row, scenario, lambda: self._timetable(row, scenario), self.observation)

    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        results = (self.observation, self.reward, self.done, self.terms)
        self._step(self.fleet, self.state, self._settings, actions, rows, *results)
        if self._facts:
            self._facts.write(self.fleet, rows, self.observation)

    def metrics(self, row: int) -> dict[str, float]:
        sums = self.state.sums[row].tolist()
        power_kw = self.state.power_kw[row]
        return episode_metrics(
            self.config, self.scenarios[row], power_kw, sums[state.UNSERVED], sums[state.UNSERVED_COST]
        )

    def view(self, row: int) -> SiteView:
        slot, scenario = int(self.state.slot[row]), self.scenarios[row]
        if row not in self._histories:
            self._histories[row] = self._source.history(scenario)
        past = self.state.given[row, :slot].T
        errors_kw = past[state.OTHER_KW, -1:] - past[state.OTHER_FORECAST_KW, -1:]
        carbon = self._as_known("carbon_kg_per_kwh", scenario.carbon_kg_per_kwh, slot)
        price = self._as_known("tariff", scenario.price_per_kwh, slot)
        return SiteView(
            config=self.public_config,
            observation=self.observation[row],
            slot=slot,
            vehicles=PluggedVehicles.of(self.fleet, row),
            clock=scenario.clock[slot:],
            import_price_per_kwh=price + self.config.carbon_price_per_kg * carbon,
            export_price_per_kwh=self._as_known("tariff", scenario.export_price_per_kwh, slot),
            carbon_kg_per_kwh=carbon,
            base_load_forecast_kw=scenario.base_load_forecast_kw[slot:],
            solar_forecast_kw=scenario.solar_forecast_kw[slot:],
            metered_kw=self.state.power_kw[row, :slot] + past[state.OTHER_KW],
            forecast_error_kw=float(errors_kw.sum()),
            peak_kw=float(self.state.peak_kw[row]),
            demand_charge_per_kw=scenario.demand_charge_per_kw,
            unserved_price_per_kwh=float(scenario.unserved_price_per_kwh[min(slot, self.config.n_slots - 1)]),
            history=self._histories[row],
        )

    def paint(self, row: int, figure: "Figure") -> None:
        from ev_envs.site.viewer import paint

        paint(figure, self.config, self.scenarios[row], self.state, row)

    def _timetable(self, row: int, scenario: Scenario) -> Timetable:
        return facts.timetable(self.config, scenario.stays, self.state.given[row], self._source.history(scenario))

    def _as_known(self, option: str, values: np.ndarray, slot: int) -> np.ndarray:
        """From this slot on. A file's values that are not yet published repeat its last day that is."""
        known = published_until(slot)
        if option not in self._source.files or known >= values.size:
            return values[slot:]
        guess = np.resize(values[known - SLOTS_PER_DAY : known], values.size - known)
        return np.concatenate([values[slot:known], guess])


class SiteV1Simulation(SiteSimulation):
    """The same site, whose generated needs tell nothing of the real stays."""

    _leaks_stays = False


@functools.cache
def _warn_once_of_leak() -> None:
    warnings.warn(LEAK, stacklevel=2)
