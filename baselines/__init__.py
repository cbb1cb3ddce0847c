"""The papers' methods and the bounds, one sub-package a problem.

A baseline is a `Policy`: it gets the env's view and returns an action, as an agent does. `suite` gives those of an id.
"""

import importlib

from baselines.policy import Bound, ClairvoyantPolicy, Policy, Suite

__all__ = ["Bound", "ClairvoyantPolicy", "Policy", "Suite", "suite"]

_PACKAGES = {
    "EVAggIET-v0": "iet",
    "EVGuangdongRT-v0": "guangdong",
    "EVGuangdongTwoPhase-v0": "guangdong",
    "EVStationSelect-v0": "stations",
    "EVParkingLot-v0": "parking",
}


def suite(env_id: str) -> Suite:
    """The policies and the bound of an env id."""
    if env_id not in _PACKAGES:
        raise ValueError(f"unknown env id {env_id!r}: choose from {', '.join(_PACKAGES)}")
    return importlib.import_module(f"baselines.{_PACKAGES[env_id]}").SUITES[env_id]
