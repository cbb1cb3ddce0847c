"""Readers for users' own data."""

from ev_envs.data.findings import DataWarning
from ev_envs.data.loads import read_load
from ev_envs.data.prices import read_prices
from ev_envs.data.sessions import read_sessions
from ev_envs.data.speed_traces import read_speed_trace

__all__ = ["DataWarning", "read_load", "read_prices", "read_sessions", "read_speed_trace"]
