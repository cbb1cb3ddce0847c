"""The papers' methods and the bounds, one sub-package a problem.

A baseline is a `Policy`: it gets the env's view and returns an action, as an agent does. `suite` gives those of an id.
"""

import importlib

from baselines.policy import Bound, ClairvoyantPolicy, Policy, Suite
from ev_envs import base_id, problem_name

__all__ = ["Bound", "ClairvoyantPolicy", "Policy", "Suite", "suite"]


def suite(env_id: str) -> Suite:
    """The policies and the bound of an env id. Those of an env in `ev_envs.NAME` are in `baselines.NAME`."""
    return importlib.import_module(f"baselines.{problem_name(env_id)}").SUITES[base_id(env_id)]
