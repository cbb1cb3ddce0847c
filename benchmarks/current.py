"""The ids that are measured and ranked: all but those that a later version has replaced."""

from ev_envs import ENV_IDS

REPLACED = ("EVChargingSite-v0",)
CURRENT_IDS = tuple(env_id for env_id in ENV_IDS if env_id not in REPLACED)
