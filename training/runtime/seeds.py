"""Which episodes are for what. A result is honest only on seeds that nothing was trained or tuned on."""

FIRST_TUNING_SEED = 10_000
"""Test seeds are the lower ones. Learning curves and the choice of hyperparameters use those from here on."""

FIRST_TRAINING_SEED = 1_000_000
"""Training draws its episodes from this seed on."""

FIRST_SEEDS = {"test": 0, "validation": FIRST_TUNING_SEED, "train": FIRST_TRAINING_SEED}
MAX_EPISODES = 1_000_000


def seed_range(first: int, episodes: int) -> range:
    """The seeds of some episodes in a row."""
    if episodes < 1 or first < 0:
        raise ValueError(f"episodes must be at least 1 and seed at least 0, not {episodes} and {first}")
    if episodes > MAX_EPISODES:
        raise ValueError(f"episodes may be {MAX_EPISODES:,} at most, not {episodes:,}")
    return range(first, first + episodes)
