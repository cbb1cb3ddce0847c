"""Tell whether ev-envs 0.1.0 misread the data files behind a results folder's rows.

It misread some kinds of files in silence, and its folders do not say how a file was read. So a few of the rows are
played again: if the returns are the same, so is the data.
"""

import math
import uuid

import baselines
from ev_envs.sources.files import files_of
from training.evaluation.episode_task import EpisodeTask
from training.evaluation.lineup import Lineup
from training.evaluation.results_folder import Results
from training.policies.entries import Entry

_MOST_EPISODES = 10


def check_first_readings(lineup: Lineup, results: Results) -> None:
    """Settle it once for an id, before any row of this version joins the old ones."""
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
    own_rows = [row for row in rows if row["policy"] == entry.name][: _MOST_EPISODES if entry.name == naive else 1]
    key = uuid.uuid4().hex
    played = [EpisodeTask(entry, setting.options, row["seed"], key)() for row in own_rows]
    are_right = all(
        isinstance(new, dict) and math.isclose(new["return"], old["return"], rel_tol=1e-6)
        for new, old in zip(played, own_rows, strict=True)
    )
    results.note_first_readings(setting.env_id, are_right=are_right)
