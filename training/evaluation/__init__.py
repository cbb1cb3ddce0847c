"""Play policies on the same episodes, keep the rows in a results folder, and work out the statistics."""

from ev_envs.moved import moved_names

__getattr__ = moved_names(__name__)
