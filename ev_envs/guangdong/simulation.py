"""A batch of days of the Guangdong market."""

import functools
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ev_envs.core.calendar import first_calendar
from ev_envs.core.cost import with_costs
from ev_envs.core.facts import FleetFacts
from ev_envs.core.fleet import load_stays, make_fleet
from ev_envs.core.interface import n_power_actions, open_interface
from ev_envs.core.kernels import Pinned
from ev_envs.core.metrics import load_metrics
from ev_envs.core.simulation import Simulation
from ev_envs.core.spaces import UnitBox
from ev_envs.core.splits import N_GENERATED_EPISODES
from ev_envs.core.stays import SLOTS_PER_HOUR
from ev_envs.core.view import PluggedVehicles
from ev_envs.guangdong import facts, rules
from ev_envs.guangdong.config import HOURS, GuangdongConfig, RealTimeConfig
from ev_envs.guangdong.market import GeneratedMarket, Prices, RecordedMarket, forecast_real_time
from ev_envs.guangdong.observation import make_layout
from ev_envs.guangdong.scenario import Scenario, check_scenario, draw_scenario
from ev_envs.guangdong.state import BID, TERMS, TOTALS, USED, Settings, make_state
from ev_envs.guangdong.view import GuangdongView
from ev_envs.sources.sessions import open_sessions

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TwoPhaseSimulation(Simulation[GuangdongConfig, Scenario]):
    """The reward is the profit (10), less the price of any early shortfall, in tenths of the currency a vehicle."""

    config_class: ClassVar[type[GuangdongConfig]] = GuangdongConfig
    scenario_class = Scenario
    term_names = TERMS
    usual_episodes = 600  # the paper's method bids badly on one day in 250
    _first_slot = -HOURS

    def __init__(self, config: GuangdongConfig, n_rows: int) -> None:
        config, self._records = open_sessions(config, efficiency=config.charge_efficiency, needs_forecasts=True)
        layout, interface = open_interface(config, make_layout(config.n_cmm), facts.NAMES)
        action_space = UnitBox(n_power_actions(config.control, 1, config.n_cmm))
        super().__init__(config, n_rows, layout, action_space, 10 / config.n_evs)
        self._market = GeneratedMarket(config) if config.day_ahead_prices is None else RecordedMarket(config)
        self.calendar = first_calendar(self._market, self._records)
        self.fleet = make_fleet(n_rows, np.array([0, config.n_cmm, config.n_evs]), config.charge_efficiency)
        self._start, self._step = Pinned(rules.start), Pinned(rules.step)
        self.state = make_state(n_rows)
        tariffs = (config.agreement_price_per_kwh, config.service_tariff, config.tolerance)
        self._settings = Settings(
            config.dim_response,
            *tariffs,
            *config.bid_limits_kwh,
            self.reward_scale,
            config.early_shortfall_price,
            interface,
        )
        self._facts = FleetFacts(layout, self.state.slot, -HOURS) if config.observation == "full" else None
        self._put_bids = Pinned(facts.put_bids)

    @property
    def draws_in_threads(self) -> bool:
        calls_user = callable(getattr(self.config, "bids", None))
        return self._records is None and self.config.day_ahead_prices is None and not calls_user

    def draw(self, rng: np.random.Generator) -> Scenario:
        return draw_scenario(rng, self.config, self._market.draw(rng), self._records)

    def checked(self, scenario: Scenario) -> Scenario:
        return check_scenario(scenario, self.config)

    def load(self, row: int, scenario: Scenario) -> None:
        self.fleet = load_stays(self.fleet, row, scenario.stays)
        for array in self.state:
            array[row] = 0
        outlook = scenario.outlook
        self.state.slot[row] = self._first_slot
        self.state.hourly[row, :USED] = (
            outlook.day_ahead_price,
            outlook.expected_price,
            outlook.scenarios.min(axis=0),
            outlook.scenarios.max(axis=0),
            outlook.probabilities @ (outlook.scenarios > outlook.day_ahead_price),
            scenario.bids_kwh,
            scenario.bids_kwh * (self._first_slot == 0),
        )
        prices = Prices(outlook.day_ahead_price, scenario.real_time_price, outlook.scenarios, outlook.probabilities)
        self.state.real_time[row] = forecast_real_time(prices)
        self._start(self.fleet, self.state, self._settings, row, self.observation)
        if self._facts:
            timetable = functools.partial(facts.timetable, self.config, outlook, self.state.real_time[row])
            self._facts.start(self.fleet, row, scenario, timetable, self.observation)
            self._put_bids(self.state, self.config.n_evs, np.array([row]), self.observation)

    def step(self, actions: np.ndarray, rows: np.ndarray) -> None:
        results = (self.observation, self.reward, self.done, self.terms)
        self._step(self.fleet, self.state, self._settings, actions, rows, *results)
        if self._facts:
            self._facts.write(self.fleet, rows, self.observation)
            self._put_bids(self.state, self.config.n_evs, rows, self.observation)

    def metrics(self, row: int) -> dict[str, float]:
        sums = self.state.sums[row].tolist()
        return with_costs(dict(zip(TOTALS, sums, strict=False)) | load_metrics(self.state.drawn_kw[row]), sums)

    def view(self, row: int) -> GuangdongView:
        slot, outlook, hourly = int(self.state.slot[row]), self.scenarios[row].outlook, self.state.hourly[row]
        price = (
            outlook.expected_price if slot < 0 else self.state.real_time[row, min(slot // SLOTS_PER_HOUR, HOURS - 1)]
        )
        vehicles = PluggedVehicles.of(self.fleet, row)
        return GuangdongView(
            self.public_config, self.observation[row], slot, vehicles, outlook, price, hourly[BID], hourly[USED]
        )

    def paint(self, row: int, figure: "Figure") -> None:
        from ev_envs.guangdong.viewer import paint

        paint(figure, self.config, self.state, row)


class RealTimeSimulation(TwoPhaseSimulation):
    """The same day, starting after the bidding."""

    config_class = RealTimeConfig
    usual_episodes = N_GENERATED_EPISODES
    _first_slot = 0
