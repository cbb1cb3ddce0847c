"""The results page says what the stored rows say, and those are the shipped agents'."""

import pandas as pd
import pytest

import baselines
import training
from benchmarks.agents.methods import SHIPPED_RUN, stored_curves, stored_episodes
from benchmarks.agents.page import tables_by_page
from benchmarks.pages import fill_marks
from benchmarks.reference import update_rows
from benchmarks.tuning import drawn_baselines
from ev_envs import ENV_IDS
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import TUNING, reference_rows, tuning_means
from training.learning.recipes import Recipe, read_recipe
from training.policies.run_folder import CURVE, SHIPPED, read_run
from training.runtime.identity import plain


def test_the_pages_are_made_from_the_stored_rows():
    for path, tables in tables_by_page().items():
        page = path.read_text(encoding="utf-8")
        assert page == fill_marks(page, tables), "run `python -m benchmarks.agents.page`"


@pytest.mark.parametrize("task_id", TASKS)
def test_the_first_stored_run_is_the_shipped_agent_of_todays_recipe(task_id):
    run, _ = read_run(SHIPPED / task_id)
    algo, recipe, options = read_recipe(task_id, None, {}, {})
    assert (run.env, run.algo, run.options, run.is_finished) == (task_id, algo, plain(options), True)
    assert Recipe(**run.hyperparameters) == recipe
    for stored, shipped in (
        (stored_episodes(task_id), reference_rows(task_id).query("policy == 'rl'")),
        (stored_curves(task_id), pd.read_csv(SHIPPED / task_id / CURVE)),
    ):
        assert stored[stored.policy == SHIPPED_RUN]["return"].tolist() == pytest.approx(shipped["return"].tolist())
    assert list(tuning_means(task_id)) == drawn_baselines(task_id)


def test_storing_one_method_again_keeps_the_rows_of_the_others(tmp_path):
    path = tmp_path / "rows.csv"
    update_rows(path, pd.DataFrame({"policy": ["ours/seed-0", "ours/seed-0", "sac"], "return": [1, 2, 3]}), "policy")
    update_rows(path, pd.DataFrame({"policy": ["ours/seed-0"], "return": [4]}), "policy")
    assert pd.read_csv(path).to_numpy().tolist() == [["ours/seed-0", 4], ["sac", 3]]


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_tuning_episode_played_again_gives_the_stored_return(env_id):
    played = training.evaluate(env_id, [baselines.suite(env_id).naive], episodes=1, seed=3, split="validation")
    both = played.merge(pd.read_csv(TUNING), on=["env", "policy", "seed"])
    assert both.return_x.item() == pytest.approx(both.return_y.item())
