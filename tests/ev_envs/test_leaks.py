"""With only hidden values changed, all that a policy sees stays the same until they show by themselves."""

import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from ev_envs.core.clock import steady_clock
from ev_envs.feeder import drivers
from ev_envs.feeder.config import FeederConfig
from ev_envs.site import workdays
from ev_envs.site.config import SiteConfig

IET, RT, TWO_PHASE = "EVAggIET-v0", "EVGuangdongRT-v0", "EVGuangdongTwoPhase-v0"
LOTS, STATIONS, SITE = "EVParkingLot-v0", "EVStationSelect-v0", "EVChargingSite-v1"
FEEDER = "EVFeeder-v0"
SIZES = {IET: {"n_slots": 96}, RT: {}, TWO_PHASE: {}, LOTS: {}, SITE: {"n_days": 1}}
DAY = pd.Timestamp("2024-06-12", tz="Europe/Berlin")
ON_THE_DAY = {"dates": "2024-06-12..2024-06-12"}
NOON = 48


def plain(value):
    """Pickles of equal objects may differ in what they share."""
    if dataclasses.is_dataclass(value):
        return [plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, tuple):
        return [plain(part) for part in value]
    return pickle.dumps(np.array(value).tolist()) if isinstance(value, np.ndarray) else repr(value)


def watch(env_id, options, scenario=None):
    """The scenario, and by step the observation and the view, under the same actions each time."""
    control = {} if env_id == STATIONS else {"control": "vehicle"}
    env = gym.make(env_id, observation="full", **control, **options).unwrapped
    env.reset(seed=3, options=scenario and {"scenario": scenario})
    env.action_space.seed(0)
    seen, ended = [], False
    while not ended:
        view = env.view()
        shown = [field.name for field in dataclasses.fields(view) if field.name not in ("config", "_grid", "grid")]
        seen.append([plain(getattr(view, name)) for name in shown])
        ended = env.step(env.action_space.sample())[2]
    return env.scenario, seen


def first_slot_seen(env_id, one, other):
    """The slot in which two episodes first look different. Bids come before slot 0."""
    step = next(step for step, pair in enumerate(zip(one, other, strict=True)) if pair[0] != pair[1])
    return step - 24 * (env_id == TWO_PHASE)


def first_different_leave(one, other):
    """The first slot in which a vehicle has gone in one scenario and is still there in the other."""
    size = min(one.stays.leave.size, other.stays.leave.size)
    leaves = np.array([one.stays.leave[:size], other.stays.leave[:size]])
    return leaves.min(axis=0)[leaves[0] != leaves[1]].min()


def test_the_sites_generated_draw_hides_the_real_stays(monkeypatch):
    options = {"n_evs": 200, "n_days": 1, "site_limit_kw": None}
    monkeypatch.setattr("ev_envs.site.scenario.HISTORY_DAYS", 0)  # earlier days' real stays have shown already
    usual, seen = watch(SITE, options | {"short_stay_share": 0.0})
    sooner, seen_then = watch(SITE, options | {"short_stay_share": 1.0})
    assert first_slot_seen(SITE, seen, seen_then) == first_different_leave(usual, sooner)


def test_a_need_of_the_site_says_nothing_of_a_stay_that_the_declaration_does_not():
    def draw(**habits):
        return workdays.draw_visits(np.random.default_rng(0), SiteConfig(**habits), np.arange(28) % 7)

    usual, sooner = draw(), draw(short_stay_share=0.6)
    assert (sooner.leave < usual.leave).mean() > 0.3
    assert plain(usual._replace(leave=None)) == plain(sooner._replace(leave=None))


def test_the_aggregators_generated_draw_hides_who_leaves_early_or_late():
    options = {"n_evs": 200, "n_slots": 96}
    punctual, seen = watch(IET, options | {"late_share": 0.0})
    assert watch(IET, options | {"late_share": 0.5})[1] == seen  # an overstay only pays a fine
    early, seen_then = watch(IET, options | {"late_share": 0.0, "early_share": 0.02})
    fields = ("vehicle", "arrival", "departure", "energy_kwh", "target_kwh", "charge_kw", "fee_per_kwh")
    stays, early_stays = (
        set(zip(*(getattr(day.stays, name) for name in fields), strict=True)) for day in (punctual, early)
    )
    assert early_stays <= stays  # some have left before the episode starts
    assert seen_then != seen


@pytest.mark.parametrize("env_id", [RT, TWO_PHASE])
def test_the_markets_generated_draw_hides_the_real_time_noise(env_id):
    calm, seen = watch(env_id, {"n_evs": 20, "real_time_noise": 0.0})
    wild, seen_then = watch(env_id, {"n_evs": 20, "real_time_noise": 0.3})
    assert first_slot_seen(env_id, seen, seen_then) == 0
    assert plain(dataclasses.replace(wild, real_time_price=calm.real_time_price)) == plain(calm)


@pytest.mark.parametrize("env_id", [*SIZES, FEEDER])
def test_a_later_arrival_and_an_earlier_leave_show_only_when_they_happen(env_id):
    options = SIZES.get(env_id, {"n_days": 1}) | {"n_evs": 60}
    day, seen = watch(env_id, options)
    stays, moment = day.stays, 40
    later = stays.arrival > moment
    without_later = dataclasses.replace(day, stays=stays.select(~later))
    assert first_slot_seen(env_id, seen, watch(env_id, options, without_later)[1]) == stays.arrival[later].min()
    cut_short = stays._replace(leave=np.where(stays.arrival < moment, np.minimum(stays.leave, moment), stays.leave))
    assert first_slot_seen(env_id, seen, watch(env_id, options, dataclasses.replace(day, stays=cut_short))[1]) == moment


def test_later_vehicles_of_station_selection_show_only_in_their_turn():
    day, seen = watch(STATIONS, {"n_evs": 40})
    others = day._replace(
        **{name: np.concatenate([field[:25], field[:15]]) for name, field in day._asdict().items() if len(field) == 40}
    )
    assert first_slot_seen(STATIONS, seen, watch(STATIONS, {"n_evs": 40}, others)[1]) == 25


def records():
    """Ten a day, of which each declares to stay until 18:00 and does."""
    days = pd.date_range(end=DAY, periods=8).repeat(10)
    arrival = days + pd.to_timedelta(np.tile(np.arange(10), 8) * 15 + 8 * 60, "min")
    table = pd.DataFrame({"arrival": arrival, "departure": days + pd.Timedelta(hours=18), "energy_kwh": 12.0})
    return table.assign(declared_departure=table.departure, requested_kwh=20.0)


@pytest.mark.parametrize("env_id", SIZES)
@pytest.mark.parametrize(
    ("session_need", "leaves_at", "taken_kwh"),
    [("estimated", 14, 12.0), ("estimated", 11, None), ("taken", 11, 12.0), ("requested", 14, 3.0)],
    ids=["full in time", "cut off", "faster than its charger", "requested"],
)
@pytest.mark.filterwarnings("ignore:.*took more energy than their charger can give")
def test_records_hide_a_real_departure(env_id, session_need, leaves_at, taken_kwh):
    charger = {"charger_kw" if env_id == SITE else "session_charger_kw": 7}
    options = SIZES[env_id] | ON_THE_DAY | charger | {"session_need": session_need}
    usual = records() if taken_kwh else records().assign(energy_kwh=20.0)
    sooner, is_today = usual.copy(), usual.arrival >= DAY
    sooner.loc[is_today, "departure"] = DAY + pd.Timedelta(hours=leaves_at)
    at_full_power_kwh = 6.5 * (sooner.departure - sooner.arrival).dt.total_seconds() / 3600
    sooner.loc[is_today, "energy_kwh"] = taken_kwh or at_full_power_kwh[is_today]
    (day, seen), (other_day, seen_then) = (watch(env_id, options | {"sessions": table}) for table in (usual, sooner))
    assert first_slot_seen(env_id, seen, seen_then) == first_different_leave(day, other_day)


@pytest.mark.parametrize("env_id", [RT, LOTS])
@pytest.mark.parametrize("split", ["train", "all"])
def test_forecasts_of_records_come_from_earlier_days(env_id, split):
    table = records()
    table["energy_kwh"] = table.arrival.dt.day
    env = gym.make(env_id, sessions=table, split=split, charge_efficiency=1).unwrapped
    n_checked = 0
    for seed in range(12):
        env.reset(seed=seed)
        for stays in env.view().forecasts if env_id == LOTS else [env.view().outlook.forecast_fleet]:
            assert (stays.target_kwh < env.day.item().day - 0.5).all()
            n_checked += stays.target_kwh.size
    assert n_checked


def test_a_resampled_vehicle_at_the_start_tells_nothing_of_its_next_stay():
    nights = records().assign(departure=lambda table: table.arrival + pd.Timedelta(hours=20))
    table = pd.concat([records(), nights.assign(declared_departure=nights.departure, energy_kwh=30.0)])
    env = gym.make(RT, sessions=table, n_evs=2000).unwrapped
    env.reset(seed=0)
    stays = env.scenario.stays
    stays_again = np.isin(stays.vehicle[stays.arrival == 0], stays.vehicle[stays.departure == 96])
    assert stays_again.mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize(
    ("env_id", "penalties"),
    [
        (SITE, {"unserved_price_per_kwh": 50}),
        (FEEDER, {"unserved_price_per_kwh": 50, "excess_price_per_kwh": 9}),
        (IET, {"unserved_penalty_per_kwh": 1, "early_shortfall_price": 1}),
        (RT, {"early_shortfall_price": 1}),
        (LOTS, {"unserved_penalty_kw_per_kwh": 50, "early_shortfall_price": 1}),
        (STATIONS, {"redirect_penalty": 50}),
    ],
)
def test_observations_do_not_depend_on_a_penalty(env_id, penalties):
    def observations(options):
        env = gym.make(env_id, observation="full", n_evs=60, **options)
        env.action_space.seed(0)
        return [env.reset(seed=0)[0], *(env.step(env.action_space.sample())[0] for _ in range(50))]

    assert np.array_equal(observations({}), observations(penalties))


def test_the_street_sees_prices_in_a_small_currency_within_the_observations_limits():
    penalties = {"unserved_price_per_kwh": 200, "excess_price_per_kwh": 400}
    env = gym.make(FEEDER, tariff=[20] * 12 + [35] * 12, **penalties)
    assert env.reset(seed=0)[0][env.observation_space.layout.columns("price")] == pytest.approx(3.5)


def series(level, *, changed_from=None):
    hours = pd.date_range(DAY - pd.Timedelta(days=10), periods=24 * 14, freq="h")
    table = pd.DataFrame({"node": level * np.random.default_rng(0).uniform(0.5, 1, len(hours))}, hours)
    if changed_from is not None:
        table.loc[DAY + pd.Timedelta(hours=changed_from) :] *= 1.7
    return table


@pytest.mark.parametrize(
    ("env_id", "option", "changed_from", "shows_in"),
    [
        *((env_id, "real_time_prices", 12, NOON) for env_id in (IET, RT, TWO_PHASE)),
        (IET, "day_ahead_prices", 24, NOON + 4),  # they are published at 13:00 on the day before
        (SITE, "tariff", 24, NOON + 4),
        (SITE, "carbon_kg_per_kwh", 24, NOON + 4),
    ],
)
def test_a_files_later_values_show_only_when_they_are_published(env_id, option, changed_from, shows_in):
    options = {"n_evs": 20, option: series(0.1)} | ON_THE_DAY
    if env_id != SITE:
        options |= {"day_ahead_prices": series(0.1), "real_time_prices": series(0.1)}
    if env_id in (IET, SITE):
        options |= {"dates": "2024-06-12..2024-06-13"} | ({"n_days": 2} if env_id == SITE else {"n_slots": 192})
    changed = options | {option: series(0.1, changed_from=changed_from)}
    assert first_slot_seen(env_id, watch(env_id, options)[1], watch(env_id, changed)[1]) == shows_in


def test_the_sites_true_load_shows_only_after_its_slot():
    options = {"n_evs": 20, "n_days": 1, "base_load": 30}
    day, seen = watch(SITE, options)
    higher = dataclasses.replace(day, base_load_kw=day.base_load_kw + 5 * (np.arange(96) >= NOON))
    assert first_slot_seen(SITE, seen, watch(SITE, options, higher)[1]) == NOON + 1


def test_the_streets_loads_sunshine_and_prices_show_only_when_they_are_known():
    options = {"grid": "create_kerber_landnetz_freileitung_1", "n_days": 2, "solar_share": 1.0}
    day, seen = watch(FEEDER, options)
    later = np.arange(192) >= 90
    changes = {
        91: {"house_kw": day.house_kw + later[:, None]},
        101: {"sunshine": day.sunshine + (np.arange(192) >= 100)},
        4: {"price_per_kwh": day.price_per_kwh + 0.01 * (np.arange(240) >= 96)},  # published at 13:00 on the day before
    }
    for shows_in, change in changes.items():
        assert first_slot_seen(FEEDER, seen, watch(FEEDER, options, dataclasses.replace(day, **change))[1]) == shows_in


def test_the_streets_generated_draw_hides_the_real_morning_departures():
    visits, config = drivers.draw_home_visits(np.random.default_rng(0), 146, 1), FeederConfig(n_days=1)
    is_overnight = visits.leave > 96 + 24
    sooner = visits._replace(leave=np.where(is_overnight, 96 + 24, visits.leave))
    clock = steady_clock(np.datetime64("2024-01-01"), 48 + config.n_slots)
    usual, cut = (drivers.as_stays(one, np.full(146, 11.0), config, clock) for one in (visits, sooner))
    assert (cut.leave < usual.leave).mean() > 0.3
    assert plain(usual._replace(leave=None)) == plain(cut._replace(leave=None))
