"""An episode's prices and base load: generated, or a window of the user's files."""

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.core.stays import SLOT_HOURS, SLOT_MINUTES, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ev_envs.iet.config import IETConfig

# Stand-ins for a summer day, by hour from midnight.
_PRICE_PER_MWH = (22, 20, 19, 18, 18, 20, 23, 26, 29, 32, 36, 40, 44, 48, 52, 55, 55, 51, 45, 40, 37, 33, 28, 24)
_LOAD_PERCENT = (68, 64, 61, 60, 60, 62, 67, 73, 79, 84, 89, 93, 96, 98, 99, 100, 100, 99, 96, 92, 89, 85, 79, 73)

_DAY_SPREAD, _BUS_SPREAD, _HOUR_SPREAD = 0.10, 0.04, 0.03  # of the day-ahead price's logarithm
_COMMON_NOISE, _BUS_NOISE, _NOISE_MEMORY = 0.12, 0.04, 0.9  # of the real-time price's; memory is a slot's
_SPIKES_PER_DAY = 0.3
_PUBLISHED_AT_SLOT = 13 * SLOTS_PER_HOUR


@kernel
def day_ahead_known_until(slot: int, n_slots: int) -> int:
    """The first slot whose day-ahead price is not out yet. Tomorrow's prices come out at 13:00."""
    return min(((slot - _PUBLISHED_AT_SLOT) // SLOTS_PER_DAY + 2) * SLOTS_PER_DAY, n_slots)


class Market:
    """Draws day-ahead prices, real-time prices [slot, aggregator] and the base load share [slot]."""

    def __init__(self, config: IETConfig, n_aggregators: int) -> None:
        self._shape = (config.n_slots, n_aggregators)
        self._prices = self._loads = None
        hours = np.arange(config.n_slots) * SLOT_HOURS
        self._usual_load = np.interp(hours, np.arange(24), _LOAD_PERCENT, period=24) / 100
        if config.day_ahead_prices is None and config.real_time_prices is None and config.base_load is None:
            return
        from ev_envs.data.windows import load_windows, price_windows  # pandas is slow to import

        n_slots, dates = config.n_slots, config.dates
        if config.day_ahead_prices is not None or config.real_time_prices is not None:
            self._prices = price_windows(
                config.day_ahead_prices, config.real_time_prices, slot_minutes=SLOT_MINUTES, n_slots=n_slots, dates=dates
            )
            self._nodes = np.resize(_node_columns(config, [str(node) for node in self._prices.nodes]), n_aggregators)
        if config.base_load is not None:
            self._loads = load_windows(config.base_load, slot_minutes=SLOT_MINUTES, n_slots=n_slots, dates=dates)
            total_kw = self._loads.load_kw.sum(axis=2)
            if total_kw.min() < 0 or total_kw.max() <= 0:
                raise ValueError("option base_load: the total load must never be negative, and sometimes positive")
            self._load_shares = total_kw / total_kw.max()

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """One episode's day-ahead prices, real-time prices and base load."""
        if self._prices is None:
            return *_generate_prices(rng, *self._shape), self._draw_load(rng, None)
        day = rng.integers(len(self._prices.days))
        day_ahead, real_time = self._prices.day_ahead[day], self._prices.real_time[day]
        return day_ahead[:, self._nodes], real_time[:, self._nodes], self._draw_load(rng, self._prices.days[day])

    def _draw_load(self, rng: np.random.Generator, price_day: np.datetime64 | None) -> np.ndarray:
        if self._loads is None:
            return self._usual_load.copy()
        same_day = np.flatnonzero(self._loads.days == price_day)
        return self._load_shares[same_day[0] if same_day.size else rng.integers(len(self._loads.days))].copy()


def _node_columns(config: IETConfig, nodes: list[str]) -> list[int]:
    if unknown := [node for node in config.price_nodes or () if node not in nodes]:
        raise ValueError(f"option price_nodes: the prices have no node {unknown[0]!r}, but {', '.join(nodes[:20])}")
    return [nodes.index(node) for node in config.price_nodes or nodes]


def _generate_prices(rng: np.random.Generator, n_slots: int, n_buses: int) -> tuple[np.ndarray, np.ndarray]:
    n_days = -(-n_slots // SLOTS_PER_DAY)
    level = rng.normal(0, _DAY_SPREAD, (n_days, 1, 1)) + rng.normal(0, _HOUR_SPREAD, (n_days, 24, 1))
    level = level + rng.normal(0, _BUS_SPREAD, (n_days, 1, n_buses))
    hourly = np.exp(level) * np.array(_PRICE_PER_MWH)[:, None] / 1000
    day_ahead = hourly.reshape(-1, n_buses).repeat(SLOTS_PER_HOUR, axis=0)[:n_slots]

    noise = rng.standard_normal((n_slots, n_buses + 1))
    _correlate(noise)
    real_time = day_ahead * np.exp(_COMMON_NOISE * noise[:, :1] + _BUS_NOISE * noise[:, 1:])
    for start in rng.integers(n_slots, size=rng.poisson(_SPIKES_PER_DAY * n_slots / SLOTS_PER_DAY)):
        real_time[start : start + rng.integers(1, SLOTS_PER_HOUR + 1)] *= rng.uniform(2, 6)
    return day_ahead, real_time


@kernel
def _correlate(noise: np.ndarray) -> None:
    """Make white noise an AR(1) process of the same variance."""
    for slot in range(1, noise.shape[0]):
        for i in range(noise.shape[1]):
            noise[slot, i] = _NOISE_MEMORY * noise[slot - 1, i] + (1 - _NOISE_MEMORY**2) ** 0.5 * noise[slot, i]
