"""How often an interval holds the truth when a site has only a few weeks of records, so that its episodes overlap.

`python -m benchmarks.overlap` invents each trial's records with the site's own generator, and prints the shares.
"""

import warnings

import numpy as np
import pandas as pd

import training
from ev_envs.core.stays import SLOT_MINUTES
from ev_envs.site.config import SiteConfig
from ev_envs.site.workdays import draw_visits

_TRIALS, _EPISODES, _N_CHARGERS = 200, 30, 10
_MONDAY = pd.Timestamp("2024-01-08", tz="Etc/GMT+8")
_OPTIONS = {"n_evs": _N_CHARGERS, "tariff": 0.1, "demand_charge_per_kw": 15}


def _records(rng: np.random.Generator, n_weeks: int) -> pd.DataFrame:
    visits = draw_visits(rng, SiteConfig.from_options({"n_evs": _N_CHARGERS}), np.arange(7 * n_weeks) % 7)
    slots = {"arrival": visits.arrival, "departure": visits.leave, "declared_departure": visits.declared}
    times = {name: _MONDAY + pd.to_timedelta(values * SLOT_MINUTES, "min") for name, values in slots.items()}
    return pd.DataFrame({**times, "energy_kwh": visits.need_kwh})


def coverage(n_weeks: int) -> dict[str, float]:
    """For `greedy`'s return and its lead over `random`, with the overlap allowed for and without."""
    rng, summaries = np.random.default_rng(0), []
    for _ in range(_TRIALS):
        options = _OPTIONS | {"sessions": _records(rng, n_weeks)}
        rows = training.evaluate("EVChargingSite-v1", ["greedy", "random"], episodes=_EPISODES, options=options)
        for way, seen in (("with the overlap", rows), ("without", rows.drop(columns="n_days"))):
            summaries.append(training.summarise(seen, rival="random").loc[["greedy"]].assign(way=way))
    trials = pd.concat(summaries)
    return {
        f"{figure} {way}": float(((of_way[f"{figure}_low"] <= truth) & (truth <= of_way[f"{figure}_high"])).mean())
        for figure, truth in trials[["return", "lead"]].mean().items()
        for way, of_way in trials.groupby("way")
    }


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "option sessions")
    for weeks in (3, 8):
        print(f"{weeks} weeks:", coverage(weeks))
