"""What `observation="full"` adds."""

import numpy as np

from ev_envs.core.facts import GROUP_FACTS, VEHICLE_FACTS, Timetable
from ev_envs.core.interface import FactNames
from ev_envs.core.kernels import kernel
from ev_envs.core.observation import put
from ev_envs.core.stays import SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.guangdong.config import HOURS, GuangdongConfig
from ev_envs.guangdong.consumption import dim_energy_kwh, split_demand
from ev_envs.guangdong.observation import SHARED_FEATURES
from ev_envs.guangdong.scenario import Outlook
from ev_envs.guangdong.state import BID, State

_DAY_AHEAD_HOURS = (1, 2, 3, 4, 6)
_REAL_TIME_HOURS = (2, 4)
_SPANS = (3, 8)

NAMES = FactNames(
    {
        "last_bid_kwh": "The bid of the hour before, in kWh per vehicle",
        "next_bid_kwh": "The bid of the next hour; 0 while bidding",
        "next_bids_kwh": "The mean bid of the next 4 hours; 0 while bidding",
        "day_ahead": "The hour's day-ahead price",
        **{
            f"day_ahead_{n}h": f"The day-ahead price {n} h later less this hour's; 0 past midnight"
            for n in _DAY_AHEAD_HOURS
        },
        **{f"cheaper_next_{n}h": f"Share of the next {n} hours whose day-ahead price is lower" for n in _SPANS},
        **{f"cheaper_last_{n}h": f"Share of the last {n} hours whose day-ahead price was lower" for n in _SPANS},
        **{f"real_time_{n}h": f"The forecast price {n} hours later less `price`" for n in _REAL_TIME_HOURS},
        "usual_plugged_kw": "The power of the forecast fleet's plugged CMM chargers in this hour, in kW per vehicle",
        "usual_next_kw": "The same for the next hour",
        "usual_to_come_kwh": "The need of its CMM vehicles that come after this hour, in units of 10 kWh per vehicle",
        "usual_dim_kwh": "What its DIM vehicles draw in this hour at the scenarios' mean price, in kWh per vehicle",
    },
    GROUP_FACTS,
    VEHICLE_FACTS,
)
_FIRST_BID = len(SHARED_FEATURES)
_EVERY_HOUR = np.arange(HOURS)
_HOUR_OF_STEP = np.r_[_EVERY_HOUR, _EVERY_HOUR.repeat(SLOTS_PER_HOUR), HOURS - 1]
_HOURS_LATER = _EVERY_HOUR - _EVERY_HOUR[:, None]  # [hour, other hour]


def timetable(config: GuangdongConfig, outlook: Outlook, real_time: np.ndarray) -> Timetable:
    """From the first bid on. `real_time` is the row's part of the state."""
    scale = HOURS / max(abs(outlook.day_ahead_price.sum()), 1e-6)
    hourly = _day_ahead_facts(outlook.day_ahead_price * scale) | _fleet_facts(config, outlook)
    facts = {name: values[_HOUR_OF_STEP] for name, values in hourly.items()}
    known = real_time[_HOUR_OF_STEP]
    known[:HOURS] = outlook.expected_price
    steps = np.arange(len(known))
    for hours in _REAL_TIME_HOURS:
        later = np.minimum(_HOUR_OF_STEP + hours, HOURS - 1)
        facts[f"real_time_{hours}h"] = (known[steps, later] - known[steps, _HOUR_OF_STEP]) * scale
    return facts


def _day_ahead_facts(price: np.ndarray) -> dict[str, np.ndarray]:
    rise = price - price[:, None]  # [hour, other hour]
    facts = {"day_ahead": price}
    for hours in _DAY_AHEAD_HOURS:
        facts[f"day_ahead_{hours}h"] = np.append(rise.diagonal(hours), np.zeros(hours))
    for hours in _SPANS:
        is_cheaper = (rise < 0) & (abs(_HOURS_LATER) <= hours)
        facts[f"cheaper_next_{hours}h"] = (is_cheaper & (_HOURS_LATER > 0)).sum(axis=1) / hours
        facts[f"cheaper_last_{hours}h"] = (is_cheaper & (_HOURS_LATER < 0)).sum(axis=1) / hours
    return facts


def _fleet_facts(config: GuangdongConfig, outlook: Outlook) -> dict[str, np.ndarray]:
    cmm, dim = split_demand(config, outlook.forecast_fleet)
    plugging_kw, unplugging_kw = (np.bincount(slot, cmm.charge_kw, SLOTS_PER_DAY + 1) for slot in (cmm.start, cmm.end))
    plugged_kw = (plugging_kw - unplugging_kw).cumsum()[:-1].reshape(HOURS, -1).mean(axis=1) / config.n_evs
    come_kwh = np.bincount(cmm.start // SLOTS_PER_HOUR, cmm.need_kwh, HOURS).cumsum()
    return {
        "usual_plugged_kw": plugged_kw,
        "usual_next_kw": np.append(plugged_kw[1:], 0),
        "usual_to_come_kwh": (come_kwh[-1] - come_kwh) / (10 * config.n_evs),
        "usual_dim_kwh": dim_energy_kwh(config, dim, outlook.expected_price) / config.n_evs,
    }


@kernel
def put_bids(state: State, n_evs: int, rows: np.ndarray, observation: np.ndarray) -> None:
    """The facts about the bids, which are no part of a timetable, since they may be actions."""
    for row in rows:
        slot, bids_kwh = state.slot[row], state.hourly[row, BID]
        hour = slot + HOURS if slot < 0 else min(slot // SLOTS_PER_HOUR, HOURS - 1)
        last_kwh = bids_kwh[hour - 1] if hour else 0.0
        next_kwh, coming_kwh = bids_kwh[hour + 1 : hour + 2].sum(), bids_kwh[hour + 1 : hour + 5].sum() / 4
        put(observation[row], _FIRST_BID, (last_kwh / n_evs, next_kwh / n_evs, coming_kwh / n_evs))
