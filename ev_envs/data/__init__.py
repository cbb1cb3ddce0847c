"""From a user's file to a DataFrame. Nothing here knows of episodes.

The readers and the known layouts are at this level. They work through `formats` (bytes to a table of text), `cells`
(text to columns, numbers and units) and `times` (text to instants and intervals).
"""

from ev_envs.data.findings import DataWarning
from ev_envs.data.loads import read_load
from ev_envs.data.prices import read_prices
from ev_envs.data.sessions import read_sessions
from ev_envs.data.speed_traces import read_speed_trace

__all__ = ["DataWarning", "read_load", "read_prices", "read_sessions", "read_speed_trace"]
