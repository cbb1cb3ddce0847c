"""Record a policy's episodes as a Minari dataset. Needs the extra `offline`."""

import dataclasses
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

import baselines
from baselines.episode import Transition, is_clairvoyant
from ev_envs.extras import require
from training.evaluation.fairness import warn_of_other_options
from training.evaluation.reference_rows import reference_rows
from training.policies.entries import BOUND, keeping_identities
from training.policies.names import find_policy
from training.policies.player import Player
from training.policies.user_code import loading_afresh
from training.runtime.identity import is_digest, plain
from training.runtime.progress import progress_bar
from training.runtime.seeds import FIRST_TRAINING_SEED, seed_range
from training.runtime.wording import describe_changes

_NEVER_REACHED = 10_000_000  # steps of an episode; d3rlpy needs some limit


@loading_afresh()
def record(
    env_id: str,
    policy: Any,
    dataset_id: str,
    *,
    episodes: int = 10,
    seed: int = FIRST_TRAINING_SEED,
    options: Mapping[str, Any] = {},
    progress: bool = False,
    wrapper: Any = None,
) -> Any:
    """Record a policy's episodes, and return the new `MinariDataset`. It is stored where Minari keeps its own.

    Args:
        env_id: An env's or a task's id.
        policy: One policy, as `evaluate` takes them.
        dataset_id: A new Minari id, such as `iet/mpc-v0`.
        episodes: How many to record.
        seed: The first one's. Every seed gives a training episode.
        options: Keywords of `gym.make`. The dataset stores them as text, so give data as paths.
        progress: Show a progress bar.
        wrapper: A Gymnasium wrapper for your own policy, or a list of them.
    """
    minari = require("minari", "offline")
    require("h5py", "offline")
    if not re.fullmatch(r"([\w-]+/)*[\w-]+-v\d+", dataset_id):
        raise ValueError(f"{dataset_id!r} is not a dataset id: give one like iet/mpc-v0")
    if options.get("reward") == "unpriced":
        raise ValueError("a dataset has the task's reward, by which Minari scores: leave out reward=unpriced")
    seeds = seed_range(seed, episodes)
    if (folder := minari.storage.get_dataset_path(dataset_id)).exists():
        raise ValueError(f"{folder} exists already: choose another id, or run `minari delete {dataset_id}`")
    entry = find_policy(env_id, policy, wrapper)
    player = entry.open({"split": "train", **options})
    env, stored = player.env, plain({**options, **player.policy.options})
    if any(map(is_digest, stored.values())):
        raise ValueError("a dataset stores its env's options as text: give paths, not DataFrames, nets or functions")
    spec: Any = env.spec
    usual = {name: type(env.config).model_fields[name].default for name in env.config.interface}
    # Minari combines only datasets whose envs have equal keywords.
    spec.kwargs = {name: value for name, value in (spec.kwargs | stored).items() if (name, value) not in usual.items()}
    spec.max_episode_steps = _NEVER_REACHED
    warn_of_other_options(entry, options, env.config)
    about = {"algorithm_name": entry.name} | (
        {} if describe_changes(options) else _reference_scores(entry.env_id, spec)
    )
    with keeping_identities([entry], options), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"`\w+` is set to None")  # Minari asks for an author and a link
        for own_seed in progress_bar(seeds, f"{env_id} {entry.name}", show=progress):
            buffer = minari.data_collector.EpisodeBuffer(seed=own_seed, **_episode(player, own_seed))
            if own_seed == seeds.start:
                sight = " It sees the future." if is_clairvoyant(player.policy) else ""
                about["description"] = f"{entry.name} in {entry.env_id}, with the options {stored}.{sight}"
                dataset = minari.create_dataset_from_buffers(dataset_id, [buffer], env, **about)
            else:
                dataset.update_dataset_from_buffer([buffer])
    return minari.load_dataset(dataset_id)


def _reference_scores(task_id: str, spec: Any) -> dict[str, Any]:
    """With these, Minari's normalised score is the task's: the naive policy has 0 on its test, and the bound 1."""
    rows = reference_rows(task_id)
    if rows is None:
        return {}
    means = rows.groupby("policy")["return"].mean()
    return {
        "eval_env": dataclasses.replace(spec, kwargs=spec.kwargs | {"split": "test"}),
        "ref_min_score": float(means[baselines.suite(task_id).naive]),
        "ref_max_score": float(means[BOUND]),
        "num_episodes_average_score": rows.seed.nunique(),
    }


def _episode(player: Player, seed: int) -> dict[str, Any]:
    first, first_info = player.env.reset(seed=seed)
    steps: list[Transition] = []
    # Actions are stepped as they are stored, in the space's own type, so that replaying them is exact.
    player.play(seed, steps.append, in_space=True)
    infos = [first_info, *(step.info for step in steps)]
    masks = [info["action_mask"] for info in infos if "action_mask" in info]
    of_masks = {"action_mask": np.array(masks)} if masks else {}
    return {
        "observations": np.array([first, *(step.observation for step in steps)]),
        "actions": np.array([step.action for step in steps]),
        "rewards": [step.reward for step in steps],
        "terminations": [False] * (len(steps) - 1) + [True],
        "truncations": [False] * len(steps),
        "infos": {"cost": np.array([info.get("cost", 0.0) for info in infos])} | of_masks,
    }
