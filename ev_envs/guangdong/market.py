"""A day's prices and the scenarios known the day before: generated, or from the user's files."""

import math
from typing import NamedTuple

import numpy as np

from ev_envs.core.calendar import Calendar
from ev_envs.core.kernels import allocating_kernel
from ev_envs.guangdong.config import HOURS, GuangdongConfig

# fmt: off
_TABLE_4 = (0.594, 0.560, 0.479, 0.584, 0.571, 0.467, 0.444, 0.345, 0.311, 0.454, 0.405, 0.439,
            0.431, 0.409, 0.557, 0.527, 0.444, 0.341, 0.300, 0.395, 0.392, 0.420, 0.502, 0.526)
# A stand-in for the low scenario of Fig. 5. The extra high one has its shape, over the range that the text gives.
_LOW = (0.36, 0.33, 0.30, 0.28, 0.268, 0.28, 0.31, 0.33, 0.52, 0.68, 0.72, 0.56,
        0.40, 0.52, 0.70, 0.759, 0.70, 0.50, 0.40, 0.56, 0.66, 0.68, 0.58, 0.42)
# fmt: on
_EXTRA_HIGH = np.interp(_LOW, (0.268, 0.759), (0.410, 1.236))

_MEMORY = 0.7 ** np.abs(np.arange(HOURS) - np.arange(HOURS)[:, None])  # the real-time noise's correlation
_NOISE_MIX = np.linalg.cholesky(_MEMORY)

NO_HISTORY = np.zeros((0, 2, HOURS))


class Prices(NamedTuple):
    """Per kWh, by hour."""

    day_ahead: np.ndarray
    real_time: np.ndarray
    scenarios: np.ndarray  # [scenario, hour]
    probabilities: np.ndarray
    history: np.ndarray = NO_HISTORY  # [day, day-ahead or real time, hour]: the days behind recorded scenarios


def stand_in_scenarios(n_scenarios: int) -> np.ndarray:
    """Evenly spaced curves from low to extra high; a single one is their middle."""
    place = np.linspace(0, 1, n_scenarios)[:, None] if n_scenarios > 1 else np.full((1, 1), 0.5)
    return (1 - place) * np.array(_LOW) + place * _EXTRA_HIGH


@allocating_kernel
def forecast_real_time(prices: Prices) -> np.ndarray:
    """Row `h` is the real-time prices up to and with hour `h`, then a forecast made from those alone.

    The scenarios are weighted by how well they fit so far, and the present miss fades out.
    """
    scenarios, real_time = prices.scenarios, prices.real_time
    spread, misfit = 0.15 * np.abs(scenarios).mean() + 1e-9, np.zeros(len(scenarios))
    table, expected = np.empty((HOURS, HOURS)), np.empty(HOURS)
    for now in range(HOURS):
        for i in range(misfit.size):
            misfit[i] += ((scenarios[i, now] - real_time[now]) / spread) ** 2 / 2
        least, total = misfit.min(), 0.0
        expected[:] = 0.0
        for i in range(misfit.size):
            weight = prices.probabilities[i] * math.exp(least - misfit[i])
            total += weight
            for hour in range(now, HOURS):
                expected[hour] += weight * scenarios[i, hour]
        miss = real_time[now] - expected[now] / total
        for hour in range(HOURS):
            table[now, hour] = expected[hour] / total + miss * _MEMORY[now, hour] if hour > now else real_time[hour]
    return table


class GeneratedMarket:
    """Table 4, and a drawn scenario, each with noise."""

    def __init__(self, config: GuangdongConfig) -> None:
        self._config, self._scenarios = config, stand_in_scenarios(config.n_scenarios)

    def draw(self, rng: np.random.Generator) -> Prices:
        config, scenarios = self._config, self._scenarios.copy()
        day_ahead = np.array(config.day_ahead_curve or _TABLE_4) + config.day_ahead_noise * rng.standard_normal(HOURS)
        noise = config.real_time_noise * _NOISE_MIX @ rng.standard_normal(HOURS)
        real_time = scenarios[int(rng.random() * len(scenarios))] + noise
        return Prices(day_ahead, real_time, scenarios, np.full(len(scenarios), 1 / len(scenarios)))


class RecordedMarket:
    """A day of the user's files. Its scenarios are its day-ahead prices plus clusters of earlier days' spreads."""

    def __init__(self, config: GuangdongConfig) -> None:
        from ev_envs.sources.tables import price_tables  # pandas is slow to import
        from ev_envs.sources.typical_days import has_dates, is_undated
        from ev_envs.sources.windows import Windows

        def choose(nodes: list[str]) -> list[str]:
            node = config.price_node or (nodes[0] if len(nodes) == 1 else None)
            if node not in nodes:
                raise ValueError(f"option price_node must name one of the files' nodes: {', '.join(nodes[:20])}")
            return [node]

        tables = price_tables(config, choose, n_days=config.n_scenarios + 2, fee_option="agreement_price_per_kwh")
        # `dates` limits the episodes only: history may come from before it.
        windows = Windows(tables, None, slot_minutes=60, n_slots=HOURS)
        dates = None if is_undated(tables["day_ahead_prices"]) else config.dates
        self._config = config
        self._clusters: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # by day: training plays each many times
        self._prices = np.array([windows[day][..., 0] for day in range(len(windows))])
        # Bids are due at 13:00 the day before, when only the day before that is complete.
        self._n_known = np.searchsorted(windows.days, windows.days - np.timedelta64(1, "D"))
        has_history = self._n_known >= config.n_scenarios
        if has_dates(tables["day_ahead_prices"]):
            dates = dates or config.split_dates("dates", windows.days[has_history], 1)
        first, last = np.array(dates, "datetime64[D]") if dates else windows.days[[0, -1]]
        self._days = np.flatnonzero(has_history & (first <= windows.days) & (windows.days <= last))
        if not self._days.size:
            raise ValueError(
                f"no day of the price files from {first} to {last} has the {config.n_scenarios} earlier days that "
                "n_scenarios needs; give more days, other dates or fewer scenarios"
            )
        self.calendar = Calendar(windows.days[self._days]) if windows.calendar else None

    def draw(self, rng: np.random.Generator) -> Prices:
        day = self._days[self.calendar.draw(rng)] if self.calendar else rng.choice(self._days)
        history = self._prices[: self._n_known[day]][-self._config.history_days :]
        if day not in self._clusters:
            self._clusters[day] = _cluster(history[:, 1] - history[:, 0], self._config.n_scenarios)
        centres, shares = self._clusters[day]
        day_ahead, real_time = self._prices[day].copy()
        return Prices(day_ahead, real_time, day_ahead + centres, shares.copy(), history)


def _cluster(spreads: np.ndarray, n_clusters: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each cluster's mean, and its share of the days."""
    from scipy.cluster.hierarchy import cut_tree, ward

    cluster = cut_tree(ward(spreads), n_clusters)[:, 0] if len(spreads) > n_clusters else np.arange(n_clusters)
    centres = np.array([spreads[cluster == label].mean(axis=0) for label in range(n_clusters)])
    return centres, np.bincount(cluster) / cluster.size
