"""The papers' methods and the bounds, one sub-package a problem.

A baseline is a `Policy`: it gets the env's view and returns an action, as an agent does. `suite` gives those of an id.
"""

import importlib

import gymnasium

from baselines.policy import Bound, ClairvoyantPolicy, Policy, Suite
from ev_envs import base_id

__all__ = ["Bound", "ClairvoyantPolicy", "Policy", "Suite", "suite"]


def suite(env_id: str) -> Suite:
    """The policies and the bound of an env id. Those of an env in `ev_envs.NAME` are in `baselines.NAME`."""
    env_id = base_id(env_id)
    problem = str(gymnasium.spec(env_id).entry_point).split(".")[1]
    return importlib.import_module(f"baselines.{problem}").SUITES[env_id]
