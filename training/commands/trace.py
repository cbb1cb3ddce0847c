"""One episode of several policies, as rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from training.evaluation.tracing import TracedEpisode


def trace(
    env_id: str,
    policies: Sequence[str] | Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    with_baselines: bool = False,
    quick: bool = False,
    wrapper: Any = None,
    split: str | None = None,
    vehicles: bool | Sequence[int] = False,
) -> pd.DataFrame:
    """A row for each policy and step of one episode: `policy`, `seed`, `step`, `reward` and the step's quantities.

    The episode is the one that `evaluate` plays under the same arguments, so a policy's rewards add up to its return.

    Args:
        env_id: An env's or a task's id.
        policies: As `evaluate` takes them, but for the bound. By default the naive policy and the reference method.
        seed: The episode's, counted from the split's first.
        options: Keywords of `gym.make`.
        with_baselines: Also trace the naive policy and the reference method.
        quick: Start from the options of the quick preset.
        wrapper: A Gymnasium wrapper for your own policies, or a list of them.
        split: `test`, `validation` or `train`, or another that the task has.
        vehicles: Give a row for each policy, step and plugged vehicle instead: `True` for all, or their numbers.
    """
    settings: dict[str, Any] = {"seed": seed, "options": options, "quick": quick, "wrapper": wrapper, "split": split}
    episode = TracedEpisode.play(env_id, policies, with_baselines=with_baselines, **settings)
    if vehicles is False:
        return episode.steps()
    return episode.vehicles(None if vehicles is True else vehicles)
