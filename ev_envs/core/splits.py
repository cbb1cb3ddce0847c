"""A task's splits: their names, their seeds, and the order in which one on real data is played."""

import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the command's help needs the seeds, and pydantic is slow to import
    from ev_envs.core.config import Config

FIRST_TUNING_SEED = 10_000
"""Test seeds are the lower ones. Learning curves and the choice of hyperparameters use those from here on."""

FIRST_TRAINING_SEED = 1_000_000
"""Training draws its episodes from this seed on."""

FIRST_SEEDS = {"test": 0, "validation": FIRST_TUNING_SEED, "train": FIRST_TRAINING_SEED}
SPLITS = ("train", "validation", "test")


def check_seed_split(split: str | None, config: "Config") -> None:
    """Generated days are split by the seed alone, so the option changes nothing. On files it would only seem to."""
    if split is None:
        return
    if split not in SPLITS:
        raise ValueError(f"option split={split!r}: should be one of {', '.join(SPLITS)}")
    if config.has_files:
        raise ValueError("option split does not divide your own data: give dates instead")


class SeedWatch:
    """Warns once if an env that was asked for training or validation is given a seed of the test."""

    def __init__(self, split: str | None) -> None:
        self._split = None if split == "test" else split

    def note(self, seed: int | None) -> None:
        if self._split and seed is not None and seed < FIRST_TUNING_SEED:
            warnings.warn(
                f"seed {seed} plays a test episode, although this env was made with split={self._split!r}: generated "
                f"days are split by the seed alone, so add {FIRST_SEEDS[self._split]:,} to it",
                stacklevel=3,
            )
            self._split = None


class Turns:
    """Deals a split's episodes to the rows of a batch, so that together they play each once before any comes again."""

    def __init__(self, n_rows: int, n_episodes: int, first_seed: int) -> None:
        self._n_episodes, self._first_seed = n_episodes, first_seed
        self._last = list(range(-n_rows, 0))
        self._may_have_neighbours = False

    def take(self, row: int, seed: int | None, *, has_played: bool) -> int:
        """The seed of a row's next episode: the given one, or else the one under which `evaluate` plays it."""
        is_alone = len(self._last) == 1
        if seed is not None:
            self._last[row] = seed
            self._may_have_neighbours = is_alone and seed != self._first_seed
            return seed
        if self._may_have_neighbours and has_played:
            self._may_have_neighbours = False
            warnings.warn(
                "this env goes on through its split from the seed that it was given, so several such envs side by "
                "side repeat each other's days: for those, use gym.make_vec or training.learning.NativeVecEnv",
                stacklevel=4,
            )
        self._last[row] += len(self._last)
        return self._first_seed + (self._last[row] - self._first_seed) % self._n_episodes
