"""Check a results folder: its files against each other, and some of its episodes by playing them again."""

import contextlib
import math
import os
import random
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import baselines
from baselines.episode import make_env
from baselines.policy import Random
from training.evaluation.episode_task import EpisodeTask, Failure
from training.evaluation.reference_rows import benchmark_rows
from training.evaluation.results_folder import PYTHON, SETTINGS, Results, open_finished
from training.evaluation.results_record import EnvRecord
from training.policies.entries import BOUND, Entry
from training.policies.names import find_policies
from training.policies.run_folder import SHIPPED_FOLDERS
from training.policies.user_code import loading_afresh
from training.report.checking import differences_of_reports
from training.runtime.identity import describe_options, first_difference, is_digest
from training.runtime.progress import progress_bar
from training.runtime.wording import describe_changes

_ROUNDING = 1e-7  # of a number that was written as text
_METRICS_SLACK = 10  # plans with almost the same return can differ this much more in a metric such as the peak
_LEAST_ALLOWED = 1e-6


class Verification(NamedTuple):
    """What `verify` found."""

    problems: list[str]
    """A sentence on each difference, and on all that could not be checked. With none, the folder has passed."""

    n_played: int
    """How many episodes were played again."""


@loading_afresh()
def verify(
    folder: str | os.PathLike[str], *, episodes: int | None = 3, tolerance: float = 0.01, progress: bool = False
) -> Verification:
    """Check a results folder. **This runs the code and opens the pickles of the policies that it names.**

    The policies must be where they were, as seen from the folder, so move or copy both together.

    Args:
        folder: Of `evaluate` or `benchmark`.
        episodes: How many of each policy's episodes are played again, drawn anew in each call. `None` plays all.
        tolerance: By how much of the score one episode may differ, since processors round differently. The mean of
            n episodes may differ by this over the root of n.
        progress: Show a progress bar.
    """
    if episodes is not None and episodes < 1:
        raise ValueError(f"episodes is {episodes}, but must be 1 or more")
    path = Path(folder).resolve()
    results = open_finished(path)
    problems, n_played = [*_differences_of_files(path, results)], 0
    runs = [(env_id, name) for env_id, record in results.records.items() for name in record.policies]
    for env_id, name in progress_bar(runs, "Policies", show=progress):
        rows = results.rows_of(env_id, name)
        played = [row for row in rows if not row.get("stored")]
        sample = random.SystemRandom().sample(played, min(episodes or len(played), len(played)))
        found = [*_differences_from_package(env_id, name, [row for row in rows if row.get("stored")], results)]
        try:
            found += _differences_when_played(path, results, sample, tolerance) if sample else []
            n_played += len(sample)
        except (ValueError, OSError) as error:
            found.append(f"cannot be played again: {error}")
        problems += [f"{env_id} {name}: {sentence}" for sentence in found]
    return Verification(problems, n_played)


def _differences_of_files(folder: Path, results: Results) -> Iterator[str]:
    comparable = results.comparable_by_id()
    for env_id, (_, left_out) in comparable.items():
        yield from (f"{env_id}: {line}" for line in left_out)
    rows = results.table()
    if not len(rows):
        yield "the folder has no current episodes"
        return
    for (env_id, name), seeds in rows.groupby(["env", "policy"]).seed:
        first = results.records[env_id].first_seed
        if sorted(seeds) != list(range(first, first + len(seeds))):
            yield f"{env_id} {name}: some episodes are missing among seeds {first} to {seeds.max()}"
    yield from differences_of_reports(folder)


def _differences_from_package(env_id: str, name: str, rows: list[dict[str, Any]], results: Results) -> Iterator[str]:
    """Rows that are marked as stored are not played, but must be the package's."""
    if not rows:
        return
    record = results.records[env_id]
    stored = None if record.changes else benchmark_rows(env_id, rows[0].get("split", "test"))
    ours = {} if stored is None else {row["seed"]: row for row in stored[stored.policy == name].to_dict("records")}
    for row in rows:
        numbers = {column: value for column, value in row.items() if isinstance(value, float)}
        for column, value in numbers.items():
            if not math.isclose(value, ours.get(row["seed"], {}).get(column, math.nan), rel_tol=_ROUNDING):
                yield f"seed {row['seed']} is marked as stored, but this version of ev-envs stores another {column}"
                return


def _differences_when_played(folder: Path, results: Results, rows: list[dict[str, Any]], tolerance: float) -> list[str]:
    """Of some rows of one policy. What stops them from being played raises."""
    env_id, name = rows[0]["env"], rows[0]["policy"]
    record = results.records[env_id]
    policy, started_in = record.policies[name], folder / record.started_in
    if record.given is None:
        raise ValueError(f"its {SETTINGS} does not say where the policies are: run the command on it once more")
    with contextlib.chdir(started_in) if started_in.is_dir() else contextlib.nullcontext():
        _check_options(env_id, record)
        entry = _entry_of(env_id, name, policy.origin, policy.fingerprint, folder)
        found = []
        if policy.python == PYTHON and entry.fingerprint() != policy.fingerprint:
            found.append("its code, weights or wrappers are not those that were scored")
        key, played = uuid.uuid4().hex, []
        for row in rows:
            again = EpisodeTask(entry, record.given, row["seed"], key)()
            if isinstance(again, Failure):
                raise ValueError(f"seed {row['seed']}: {again.line}")
            if again["clairvoyant"] and not row["clairvoyant"]:
                found.append("it sees the future, which the folder does not say")
            if row.get("local") and not again["local"]:
                found.append("it sees more than the local sight that the folder states")
            played.append(again)
    return [*dict.fromkeys(found), *_differences_of_numbers(pd.DataFrame(played), results, tolerance)]


def _differences_of_numbers(played: pd.DataFrame, results: Results, tolerance: float) -> Iterator[str]:
    """The first column in which one policy's episodes differ from their rows by more than rounding explains."""
    env_id, name = played.env[0], played.policy[0]
    kept = pd.DataFrame(results.rows_of(env_id, name)).set_index("seed")
    played = played.set_index("seed").select_dtypes("number").drop(columns="decision_ms")
    played = played.filter(kept.columns)  # an earlier version had fewer metrics
    kept = kept[played.columns]
    sizes = kept.abs().mean() + kept.std().fillna(0)
    allowed = tolerance * _METRICS_SLACK * sizes + _LEAST_ALLOWED
    allowed["return"] = tolerance * (_score_unit(env_id, results) or sizes["return"] / _METRICS_SLACK) + _LEAST_ALLOWED
    for column, new in played.dropna(axis=1, how="all").items():
        errors = (new - kept.loc[played.index, column]).where(new.notna(), 0).fillna(math.inf)
        if errors.abs().max() > allowed[column] or abs(errors.mean()) > allowed[column] / math.sqrt(len(errors)):
            seed = errors.abs().idxmax()
            yield (
                f"seed {seed} gives {column} {new[seed]:.8g}, but the folder has {kept.loc[seed, column]:.8g}. Another "
                "kind of processor rounds otherwise, but seldom changes a result so much"
            )
            return


def _score_unit(env_id: str, results: Results) -> float | None:
    """The bound's lead over the naive policy, as the package's rows give it or else the folder's."""
    rows = None if results.records[env_id].changes else benchmark_rows(env_id)
    means = (results.table().query("env == @env_id") if rows is None else rows).groupby("policy")["return"].mean()
    naive = baselines.suite(env_id).naive
    return means[BOUND] - means[naive] if {BOUND, naive} <= set(means.index) else None


def _check_options(env_id: str, record: EnvRecord) -> None:
    """Otherwise episodes of an easier problem could pass under the task's name."""
    given = record.given or {}
    if describe_changes(given) and not record.changes:
        raise ValueError(f"it played with {describe_changes(given)}, which the tables do not say")
    if in_memory := [name for name, value in given.items() if is_digest(value)]:
        raise ValueError(f"its option {in_memory[0]} was an object in memory, and not a file")
    if difference := first_difference(record.options, describe_options(make_env(env_id, Random(), given).config)):
        raise ValueError(f"the env is not the one that it played in ({difference})")


def _entry_of(env_id: str, name: str, origin: dict[str, Any] | None, fingerprint: str, folder: Path) -> Entry:
    if origin:
        return Entry.at(env_id, name, origin, folder)
    is_baseline = not is_digest(fingerprint)
    if not (is_baseline or name in SHIPPED_FOLDERS):
        raise ValueError("it, or a wrapper of it, was an object in memory: score it from files")
    (entry,) = find_policies(env_id, {name: fingerprint if is_baseline else name})
    return entry
