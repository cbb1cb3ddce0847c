"""Readers for users' own data."""

from ev_envs.data.prices import DataWarning, read_prices
from ev_envs.data.speed_traces import read_speed_trace

__all__ = ["DataWarning", "read_prices", "read_speed_trace"]
