"""Gymnasium environments for EV charging and power markets. Importing this package registers their ids.

Each problem is a sub-package. They share `core`, and get users' data from `sources`, which reads it with `data`.
Nothing here imports a solver or a learning library.
"""

import sys

import gymnasium

from ev_envs.moved import OldPaths

sys.meta_path.append(OldPaths())

_CLASSES = {
    "EVAggIET-v0": "iet.env:IET",
    "EVGuangdongRT-v0": "guangdong.env:RealTime",
    "EVGuangdongTwoPhase-v0": "guangdong.env:TwoPhase",
    "EVStationSelect-v0": "stations.env:Stations",
    "EVParkingLot-v0": "parking.env:Parking",
}

ENV_IDS = tuple(_CLASSES)


def plain_id(env_id: str) -> str:
    """An id without the `ev_envs:` that `gym.make` takes before it. An unknown id raises `ValueError`."""
    plain = env_id.removeprefix("ev_envs:")
    if plain not in ENV_IDS:
        raise ValueError(f"unknown env id {env_id!r}: choose from {', '.join(ENV_IDS)}")
    return plain


for _id, _stem in _CLASSES.items():
    gymnasium.register(
        _id,
        entry_point=f"ev_envs.{_stem}Env",
        vector_entry_point=f"ev_envs.{_stem}VectorEnv",
        # The envs check call order and actions themselves; the wrappers would only cost time.
        order_enforce=False,
        disable_env_checker=True,
    )
