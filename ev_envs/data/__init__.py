"""Readers for users' own data."""

from ev_envs.data.prices import DataWarning, read_prices

__all__ = ["DataWarning", "read_prices"]
