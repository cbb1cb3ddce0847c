"""The results page says what the stored rows say, and those are the shipped agents'."""

import pandas as pd
import pytest

import baselines
import training
from benchmarks.agents import ceilings, standard_ppo
from benchmarks.agents.methods import SEEDED_METHODS
from benchmarks.agents.page import tables_by_page
from benchmarks.agents.untrained import untrained_score
from benchmarks.pages import fill_marks
from benchmarks.reference import update_rows
from benchmarks.tuning import drawn_baselines
from ev_envs import ENV_IDS
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import (
    TUNING,
    stored_curves,
    tuning_means,
    untrained_scores,
)
from training.learning.curve import open_tuning_envs
from training.learning.recipes import choose_algo, read_evolving_recipe, read_recipe
from training.policies.run_folder import CURVE, EVOLVING, SHIPPED_FOLDERS, read_run, trained_on
from training.runtime.identity import plain


def test_the_pages_are_made_from_the_stored_rows():
    for path, tables in tables_by_page().items():
        page = path.read_text(encoding="utf-8")
        assert page == fill_marks(page, tables), "run `python -m benchmarks.agents.page`"


TRAINED_ON = list(dict.fromkeys(map(trained_on, TASKS)))


@pytest.mark.parametrize("task_id", TRAINED_ON)
@pytest.mark.parametrize("name", SHIPPED_FOLDERS)
def test_the_first_stored_run_is_the_shipped_agent_of_todays_recipe(task_id, name):
    folder = SHIPPED_FOLDERS[name] / task_id
    run, _ = read_run(folder)
    algo = choose_algo(task_id, None, {}, {}) if name == "rl" else "es"
    recipe, options = (read_evolving_recipe if algo in EVOLVING else read_recipe)(task_id, algo, {}, {})
    assert (run.env, run.algo, run.options, run.is_finished) == (task_id, algo, plain(options), True)
    assert type(recipe)(**run.hyperparameters) == recipe
    stored = stored_curves(task_id).query("policy == @name")
    assert stored["return"].tolist() == pytest.approx(pd.read_csv(folder / CURVE)["return"].tolist())
    assert list(tuning_means(task_id)) == drawn_baselines(task_id)


def test_the_direct_recipe_differs_by_task_only_in_its_steps_its_interface_and_its_variety():
    runs = [read_run(SHIPPED_FOLDERS["rl-direct"] / task_id)[0] for task_id in TRAINED_ON]
    assert len({str(run.hyperparameters | {"steps": 0, "repeats": 0}) for run in runs}) == 1
    assert {name for run in runs for name in run.options} == {"control", "observation", "vary"}


@pytest.mark.parametrize("method", SEEDED_METHODS)
def test_an_untrained_score_comes_out_again(method):
    assert untrained_score("EVGuangdongRT-v0", method) == pytest.approx(
        untrained_scores("EVGuangdongRT-v0")[method], abs=1e-3
    )


def test_the_start_of_standard_ppos_training_gives_its_stored_curve():
    task_id, steps = "EVParkingLot-v0", standard_ppo.CHECKPOINTS[1]
    model = standard_ppo.open_standard_ppo(task_id, 1).learn(steps, reset_num_timesteps=False)
    stored = stored_curves(task_id).query("policy == 'standard-ppo/seed-1'").set_index("steps")["return"][steps]
    assert standard_ppo.evaluate_model(open_tuning_envs(task_id, {}), model)["return"] == pytest.approx(
        stored, abs=0.002
    )


@pytest.mark.parametrize("control", ceilings.CONTROLS[1:])
def test_a_replay_through_a_control_gives_the_stored_return(control):
    replay = ceilings.Replay(baselines.suite("EVParkingLot-v0").policies["llf"](), control)
    played = training.evaluate("EVParkingLot-v0", {control: replay}, episodes=1, split="validation")
    both = played.merge(pd.read_csv(ceilings.ROWS), on=["env", "policy", "seed"])
    assert both.return_x.item() == pytest.approx(both.return_y.item(), abs=0.002)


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
