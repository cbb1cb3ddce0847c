"""The splits, which keep training, validation and the test apart: by seed, and on dated files by day too."""

import dataclasses
import datetime

import numpy as np

FIRST_TUNING_SEED = 10_000
"""Episodes are numbered by the seeds of their generators. The test has those below this, and validation the next."""

FIRST_TRAINING_SEED = 1_000_000
"""Training has the episodes from this one on."""

FIRST_SEEDS = {"test": 0, "validation": FIRST_TUNING_SEED, "train": FIRST_TRAINING_SEED}
SPLITS = ("train", "validation", "test")
N_GENERATED_EPISODES = 30
"""How many episodes validation and the test usually have, unless each is another day of some data."""

_TRAINING_SHARE, _TEST_SHARE = 0.7, 0.2  # of a file's days
_FEWEST_DAYS = 10

Period = tuple[datetime.date, datetime.date]


@dataclasses.dataclass
class Split:
    """One env's split.

    Attributes:
        name: One of `SPLITS`, `all`, or a task's further test.
        n_episodes: How many episodes a task gives it, unless each is another day of some data.
        has_own_dates: Whether the option `dates` holds its period, as in a task on real data.
        is_too_short: Whether one of the user's files had too few days to divide, so that every split has them all.
        names: Those that the env's splits have.
    """

    name: str = "train"
    n_episodes: int | None = None
    has_own_dates: bool = False
    is_too_short: bool = False
    names: tuple[str, ...] = (*SPLITS, "all")
    _periods: dict[str, dict[str, Period]] = dataclasses.field(default_factory=dict)  # by option, and then by split

    def __post_init__(self) -> None:
        if self.name not in self.names:
            raise ValueError(f"option split={self.name!r}: should be one of {', '.join(SPLITS)}, or on your files all")

    @property
    def is_held_out(self) -> bool:
        """Whether it is validation or a test, whose episodes are few and are played in turn."""
        return self.name not in ("train", "all")

    @property
    def first_seed(self) -> int:
        """The number of its first episode."""
        return FIRST_SEEDS.get(self.name, 0)

    def own_seed(self, seed: int, n_episodes: int) -> int:
        """Return the number of the episode that a user's seed stands for, which no other split has."""
        first = self.first_seed
        if not isinstance(seed, int) or seed < 0:
            return seed  # Gymnasium refuses it
        if self.is_held_out and seed >= (FIRST_TRAINING_SEED if first else FIRST_TUNING_SEED):
            return first + seed % n_episodes  # Stable-Baselines3 draws such seeds if it is given none
        return seed if seed >= first else first + seed

    def period(self, option: str) -> Period | None:
        """Return the first and the last day that `divide` chose in place of an option such as `dates`."""
        return self._periods.get(option, {}).get(self.name)

    def divide(self, option: str, first_days: np.ndarray, n_days: int, like: str = "") -> Period | None:
        """Choose this split's period of a file in which episodes of `n_days` can start on `first_days`.

        The file takes the periods that were chosen for the option `like`, if it has an episode in each.
        """
        if self.name == "all":
            return None
        periods = self._periods.get(like)
        if not (periods and all(starts_within(period, first_days, n_days).any() for period in periods.values())):
            periods = _divide_days(first_days, n_days)
        self._periods[option] = periods
        self.is_too_short |= not periods
        return self.period(option)

    def is_by_date(self, first_days: np.ndarray) -> bool:
        """Whether these days are this split's own, and not ones that all splits share."""
        periods = filter(None, map(self.period, self._periods))
        return self.has_own_dates or any(starts_within(period, first_days, 1).all() for period in periods)


def starts_within(period: Period | None, first_days: np.ndarray, n_days: int) -> np.ndarray:
    """Return which of the episodes that start on `first_days` lie wholly in a period. With none, all do."""
    if period is None:
        return np.ones(first_days.size, bool)
    first, last = np.array(period, "datetime64[D]")
    return (first <= first_days) & (first_days + (n_days - 1) <= last)


def _divide_days(first_days: np.ndarray, n_days: int) -> dict[str, Period]:
    """Validation and the test start sooner if that gives them an episode. Training must keep half of the days."""
    days = np.unique(first_days[:, None] + np.arange(n_days))
    if days.size < _FEWEST_DAYS:
        return {}
    test_start = min(days[round(days.size * (1 - _TEST_SHARE))], first_days[-1])
    before_test = first_days[first_days + n_days <= test_start]
    validation_start = min(days[round(days.size * _TRAINING_SHARE)], before_test.max(initial=days[0]))
    if np.count_nonzero(days < validation_start) < max(days.size / 2, n_days) or days[0] + n_days > validation_start:
        return {}
    edges = (days[0], validation_start, test_start, days[-1] + 1)
    return {name: (edges[part].item(), (edges[part + 1] - 1).item()) for part, name in enumerate(SPLITS)}
