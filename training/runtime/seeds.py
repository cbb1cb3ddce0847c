"""Which episodes are for what. A result is honest only on seeds that nothing was trained or tuned on."""

from ev_envs.core.splits import FIRST_SEEDS as FIRST_SEEDS
from ev_envs.core.splits import FIRST_TRAINING_SEED as FIRST_TRAINING_SEED
from ev_envs.core.splits import FIRST_TUNING_SEED as FIRST_TUNING_SEED

MAX_EPISODES = 1_000_000


def seed_range(first: int, episodes: int) -> range:
    """The seeds of some episodes in a row."""
    if episodes < 1 or first < 0:
        raise ValueError(f"episodes must be at least 1 and seed at least 0, not {episodes} and {first}")
    if episodes > MAX_EPISODES:
        raise ValueError(f"episodes may be {MAX_EPISODES:,} at most, not {episodes:,}")
    return range(first, first + episodes)
