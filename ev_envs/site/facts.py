"""What `observation="full"` adds."""

import numpy as np

from ev_envs.core.clock import SATURDAY
from ev_envs.core.facts import GROUP_FACTS, VEHICLE_FACTS, arriving_kwh
from ev_envs.core.interface import FactNames
from ev_envs.core.kernels import kernel
from ev_envs.core.observation import put
from ev_envs.core.stays import SLOTS_PER_DAY, SLOTS_PER_HOUR, Stays
from ev_envs.site import state
from ev_envs.site.config import SiteConfig
from ev_envs.site.scenario import History

_HOURS_AHEAD = (3, 6, 10)  # a file's prices are always published at least 11 hours ahead

NAMES = FactNames(
    {
        "time_of_day": "Share of the day that has passed",
        "workday": "1 from Monday to Friday",
        "workdays_left": "The episode's workdays after today, in weeks",
        **{f"price_{hours}h": f"`price` in {hours} hours" for hours in _HOURS_AHEAD},
        **{f"other_{hours}h_kw": f"`other_kw` for {hours} hours ahead" for hours in _HOURS_AHEAD},
        "come_kwh": "The need of the vehicles that have come today, in units of 10 kWh per charger",
        "usual_come_kwh": "Its mean at this time, over the earlier workdays or weekends of the four weeks before",
        "usual_to_come_kwh": "The mean need that came later on those days",
        "usual_early_share": "Share of the drivers of those weeks who left before their declared time",
    },
    GROUP_FACTS,
    VEHICLE_FACTS,
)


def timetable(config: SiteConfig, stays: Stays, given: np.ndarray, history: History) -> np.ndarray:
    """Return the shared facts as [step, fact]. `given` is the row's part of the state."""
    earlier = history.stays
    earlier_kwh, come_kwh = arriving_kwh(earlier, history.n_days * SLOTS_PER_DAY), arriving_kwh(stays, config.n_slots)
    early_share = np.count_nonzero(earlier.leave < earlier.departure) / max(earlier.leave.size, 1)
    table = np.empty((config.n_slots + 1, len(NAMES.shared)), np.float32)
    was_workday = (given[0, state.WEEKDAY] + np.arange(-history.n_days, 0)) % 7 < SATURDAY
    kinds = np.array([~was_workday, was_workday])
    sums_kwh = kinds @ earlier_kwh[: history.n_days * SLOTS_PER_DAY].reshape(-1, SLOTS_PER_DAY)
    usual_kwh = sums_kwh.cumsum(axis=1) / np.maximum(kinds.sum(axis=1, keepdims=True), 1)  # [is a workday, slot]
    _fill_table(table, given, come_kwh, usual_kwh, early_share, config.n_days, 1 / (10 * config.n_evs))
    return table


@kernel
def _fill_table(
    table: np.ndarray,
    given: np.ndarray,
    arriving_kwh: np.ndarray,
    usual_kwh: np.ndarray,
    early_share: float,
    n_days: int,
    per_charger: float,
) -> None:
    """Write them in the order of `NAMES`. After the last whole day, the facts of the day stay as they were."""
    last, first_weekday = len(given) - 1, int(given[0, state.WEEKDAY])
    n_workdays_left = is_workday = slot_of_day = 0
    for day in range(n_days):
        n_workdays_left += (first_weekday + day) % 7 < SATURDAY
    come_kwh = 0.0
    for step in range(len(table)):
        if step <= last and step < n_days * SLOTS_PER_DAY:
            day, slot_of_day = divmod(step, SLOTS_PER_DAY)
            if slot_of_day == 0:
                is_workday, come_kwh = int((first_weekday + day) % 7 < SATURDAY), 0.0
                n_workdays_left -= is_workday
            come_kwh += arriving_kwh[step]
        facts, now = table[step], given[min(step, last)]
        time_of_day, per_price = now[state.SLOT_OF_DAY] / SLOTS_PER_DAY, 10 / now[state.USUAL_UNSERVED_PRICE]
        at = put(facts, 0, (time_of_day, float(is_workday), n_workdays_left / 7))
        for hours in _HOURS_AHEAD:
            then = given[min(step + hours * SLOTS_PER_HOUR, last)]
            at = put(facts, at, ((then[state.PRICE] + then[state.CARBON_PRICE]) * per_price,))
        for hours in _HOURS_AHEAD:
            then = given[min(step + hours * SLOTS_PER_HOUR, last)]
            at = put(facts, at, (then[state.OTHER_FORECAST_KW] * per_charger,))
        usual_come = usual_kwh[is_workday, slot_of_day] * per_charger
        usual_to_come = (usual_kwh[is_workday, -1] - usual_kwh[is_workday, slot_of_day]) * per_charger
        put(facts, at, (come_kwh * per_charger, usual_come, usual_to_come, early_share))
