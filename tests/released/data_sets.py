"""Invented tables in place of the named data sets. The releases' episodes were played on them, so they never change."""

import functools

import numpy as np
import pandas as pd

HUBS = ["HB_HOUSTON", "HB_NORTH", "HB_PAN", "HB_SOUTH", "HB_WEST"]


@functools.cache
def invent(name):
    rng = np.random.default_rng(len(name))
    if name.startswith("acn"):
        days = pd.date_range("2019-05-01", "2019-12-31").append(pd.date_range("2021-05-01", "2021-08-31")).repeat(6)
        arrival = (days + pd.to_timedelta(rng.integers(480, 720, len(days)), "min")).sort_values()
        records = pd.DataFrame({"arrival": arrival.tz_localize("America/Los_Angeles")})
        stay = pd.to_timedelta(rng.integers(240, 480, len(days)), "min")
        return records.assign(departure=records.arrival + stay, energy_kwh=rng.uniform(3, 15, len(days)))
    if name.startswith("norway"):
        days = pd.date_range("2018-12-21", "2020-01-31", tz="Europe/Oslo").repeat(3)
        arrival = days + pd.to_timedelta(rng.integers(900, 1320, len(days)), "min")
        records = pd.DataFrame({"arrival": arrival, "departure": arrival + pd.Timedelta(hours=13)})
        records = records.assign(energy_kwh=rng.uniform(3, 25, len(days)), user=np.arange(len(days)) % 9)
        return records.sort_values("arrival", ignore_index=True)
    hours = pd.date_range("2023-01-01", "2025-12-31 23:00", freq="h", tz="America/Chicago")
    if name == "ercot-load":
        return pd.DataFrame({"ERCOT": rng.uniform(4e7, 8e7, len(hours))}, hours)
    return pd.DataFrame(rng.uniform(0.01, 0.06, (len(hours), len(HUBS))), hours, HUBS)
