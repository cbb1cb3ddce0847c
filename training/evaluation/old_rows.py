"""Check the rows of a results folder where an earlier version noted too little to tell what they were played on.

A few of them are played again: if the returns are the same, so is what they were played on.
"""

import math
import uuid
from collections.abc import Iterable, Mapping
from typing import Any

import baselines
from ev_envs.sources.files import files_of
from training.evaluation.episode_task import EpisodeTask
from training.evaluation.lineup import Lineup, Setting
from training.evaluation.results_folder import Results
from training.policies.entries import BOUND, Entry
from training.runtime.identity import may_be_of, plain

_MOST_EPISODES = 10


def check_first_readings(lineup: Lineup, results: Results) -> None:
    """ev-envs 0.1.0 misread some kinds of files in silence. Settle it once for an id, before any newer row joins."""
    setting = lineup.setting
    config = setting.config
    rows = results.unchecked_first_rows(setting.env_id)
    if not rows or not any(files_of(getattr(config, option, None)) for option in config.data_options):
        return
    naive = baselines.suite(setting.env_id).naive
    playable = [Entry(setting.env_id, naive, naive), *lineup.entries]
    entry = next((entry for entry in playable if any(row["policy"] == entry.name for row in rows)), None)
    if entry is None:
        results.note_first_readings(setting.env_id, are_right=False)
        return
    its_rows = [row for row in rows if row["policy"] == entry.name]
    checked = its_rows[: _MOST_EPISODES if entry.name == naive else 1]
    results.note_first_readings(setting.env_id, are_right=_replay_alike(entry, setting, checked))


def confirm_functions(lineup: Lineup, results: Results) -> None:
    """ev-envs 0.2.0 took some functions for each other. An option that is the stored function gets today's digest."""
    setting = lineup.setting
    record = results.records.get(setting.env_id)
    doubted = {name: value for name, value in setting.config if record and may_be_of(record.options.get(name), value)}
    if not (record and doubted):
        return
    rows = {name: its_rows for name in record.policies if (its_rows := results.rows_of(setting.env_id, name))}
    known = (*baselines.suite(setting.env_id).policies, BOUND)
    stored_baselines = [
        Entry(setting.env_id, name, source) for name in rows if (source := record.policies[name].fingerprint) in known
    ]
    witnesses = stored_baselines or [entry for entry in lineup.entries if entry.name in rows]
    # The function may have been changed between a policy's first episode and its last.
    are_alike = all(_replay_alike(entry, setting, [rows[entry.name][0], rows[entry.name][-1]]) for entry in witnesses)
    if rows and not (witnesses and are_alike):
        raise ValueError(
            f"{results.folder} holds {setting.env_id} with another function as {min(doubted)}, as far as its rows "
            "show: give that function and one of its policies, or choose another --out"
        )
    record.options |= plain(doubted)


def _replay_alike(entry: Entry, setting: Setting, rows: Iterable[Mapping[str, Any]]) -> bool:
    key = uuid.uuid4().hex
    for row in rows:
        again = EpisodeTask(entry, setting.options, row["seed"], key)()
        if not (isinstance(again, dict) and math.isclose(again["return"], row["return"], rel_tol=1e-6)):
            return False
    return True
