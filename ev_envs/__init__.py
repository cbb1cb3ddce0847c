"""Gymnasium environments for EV charging and power markets. Importing this package registers their ids."""

import gymnasium

_CLASSES = {
    "EVAggIET-v0": "iet.env:IET",
    "EVGuangdongRT-v0": "guangdong.env:RealTime",
    "EVGuangdongTwoPhase-v0": "guangdong.env:TwoPhase",
    "EVStationSelect-v0": "stations.env:Stations",
    "EVParkingLot-v0": "parking.env:Parking",
}

ENV_IDS = tuple(_CLASSES)

for _id, _stem in _CLASSES.items():
    gymnasium.register(
        _id,
        entry_point=f"ev_envs.{_stem}Env",
        vector_entry_point=f"ev_envs.{_stem}VectorEnv",
        # The envs check call order and actions themselves; the wrappers would only cost time.
        order_enforce=False,
        disable_env_checker=True,
    )
