"""Training a network that steers a rule."""

import numpy as np
import pandas as pd
import pytest
import torch

import training
from training.learning import train
from training.learning.folders import Request, first_stage, store
from training.learning.models import load_model
from training.learning.recipes import choose_algo, read_recipe
from training.learning.samples import Samples
from training.learning.vec_env import NativeVecEnv
from training.policies.agent import Agent
from training.policies.run_folder import read_run
from training.report.curves import plot_curves
from training.report.panels import looks_of

RT, PARKING, STATIONS = "EVGuangdongRT-v0", "EVParkingLot-v0", "EVStationSelect-v0"
FEW = {"n_envs": 8, "first_checkpoint_steps": 96}


def test_a_search_learns_and_its_curve_starts_at_zero_with_the_baselines_beside_it(tmp_path):
    model = train(PARKING, tmp_path, steps=400_000)
    curve = pd.read_csv(tmp_path / "curve.csv")
    assert curve.steps.tolist() == [0, 61_440, 122_880, 245_760, 405_504]
    assert curve["return"].iloc[-1] > curve["return"][0] + 0.2

    rows = training.evaluate(PARKING, {"model": model, "greedy": "greedy"}, episodes=16, split="validation")
    means = rows.groupby("policy")["return"].mean()
    assert curve["return"].iloc[-1] == pytest.approx(means["model"], rel=1e-4)
    lines = {line.get_label(): line for line in plot_curves({PARKING: {"run": curve}}, looks_of(["run"])).axes[0].lines}
    assert lines["greedy"].get_ydata() == pytest.approx([means["greedy"]] * 2)


def test_a_curve_under_other_options_has_no_baselines(tmp_path):
    train(RT, tmp_path, algo="ars", steps=1, options={"n_evs": 20}, hyperparameters=FEW)
    assert pd.read_csv(tmp_path / "curve.csv").columns.tolist() == [
        "steps",
        "return",
        "unserved_kwh",
        "cost_kwh",
        "seconds",
    ]


def test_the_curve_has_the_ids_own_fleet_while_training_has_a_small_one(tmp_path):
    train(RT, tmp_path, algo="ars", steps=1, hyperparameters=FEW)
    assert read_run(tmp_path)[0].options["n_evs"] == 400
    rows = training.evaluate(RT, [tmp_path], episodes=16, split="validation")
    assert pd.read_csv(tmp_path / "curve.csv")["return"].iloc[-1] == pytest.approx(rows["return"].mean(), rel=1e-4)


def test_candidates_lead_by_what_stable_baselines_own_policy_earns(tmp_path):
    train(RT, tmp_path, algo="ars", steps=1, options={"n_evs": 20}, hyperparameters=FEW)
    env = Samples(NativeVecEnv(RT, 8, n_evs=20), RT, "flat", "track", 10.0)
    model = load_model("ars", (tmp_path / "model.zip").read_bytes(), env)
    env.normalisation = model.calibration[0]
    assert model.weights[:5].numpy() == pytest.approx(read_run(tmp_path)[1].layers[0][0][0, :5])
    candidates = torch.randn(8, model.n_params, generator=torch.Generator().manual_seed(0)) / 4

    def returns_of(candidate):
        model.policy.load_from_vector(candidates[candidate].clone())
        env.seed_episodes(np.random.default_rng(0), 8, 2)
        return env.play_episodes(lambda inputs: model.predict(env.normalisation(inputs))[0], 2)[0]

    leads = [returns_of(pair)[2 * pair] - returns_of(4 + pair)[2 * pair + 1] for pair in range(4)]
    env.seed_episodes(np.random.default_rng(0), 8, 2)
    theirs = model.evaluate_candidates(candidates, model._init_callback(None), None).numpy()
    assert np.abs(leads).min() > 0.01
    assert theirs[:4] - theirs[4:] == pytest.approx(leads, abs=1e-3)


def test_a_search_plays_days_of_different_lengths_to_their_ends():
    options = {"n_evs": 40, "station_capacity": 1}
    env = Samples(NativeVecEnv(STATIONS, 4, **options), STATIONS, "flat", "priced-quotes")
    env.seed_episodes(np.random.default_rng(0), 4, 1)
    returns, n_steps = env.play_episodes(lambda inputs: np.zeros((len(inputs), 16)), 1)
    days = [env.simulation.metrics(row) for row in range(4)]
    assert len({day["turned_away"] for day in days}) > 1
    assert n_steps == sum(40 - day["turned_away"] for day in days)
    assert returns == pytest.approx([(day["profit"] - day["penalty"]) / 10 for day in days])


def test_a_search_gives_a_rules_constants_no_inputs(tmp_path):
    train(PARKING, tmp_path, algo="ars", steps=2000, options={"n_evs": 20}, hyperparameters=FEW | {"rule": "lot-risk"})
    weights, biases = read_run(tmp_path)[1].layers[-1]
    assert weights.any(axis=1).tolist() == [True] * 2 + [False] * 16
    assert biases.all()


def test_a_stopped_search_resumes_to_the_same_agent(tmp_path):
    settings = {"algo": "ars", "steps": 3000, "options": {"n_evs": 20}, "hyperparameters": FEW}
    (tmp_path / "stopped").mkdir()
    store(tmp_path / "stopped", first_stage(tmp_path / "stopped", Request(RT, resume=False, **settings), 0)())
    early = read_run(tmp_path / "stopped")[1].layers[-1][0]
    train(RT, tmp_path / "stopped", resume=True)
    train(RT, tmp_path / "whole", **settings)
    stopped, whole = (read_run(tmp_path / name)[1].layers[-1][0] for name in ("stopped", "whole"))
    assert np.array_equal(stopped, whole)
    assert not np.array_equal(stopped, early)


@pytest.mark.parametrize("algo", ["ppo", "td3"])
def test_other_algorithms_steer_a_rule_as_stable_baselines_does(tmp_path, algo):
    few = {"rule": "track", "n_envs": 2, "repeats": 1} | ({"n_steps": 50} if algo == "ppo" else {"learning_starts": 50})
    model = train(RT, tmp_path, algo=algo, steps=100, options={"n_evs": 20}, hyperparameters=few)
    env = Samples(NativeVecEnv(RT, 1, n_evs=20, split="test"), RT, "flat", "track")
    env.normalisation = model.calibration[0]
    env.venv.seed_rows([0])
    inputs, total = env.reset(), 0.0
    for _ in range(96):
        inputs, rewards, *_ = env.step(model.predict(inputs, deterministic=True)[0])
        total += rewards[0]
    rows = training.evaluate(RT, [tmp_path], episodes=1, options={"n_evs": 20})
    assert rows["return"][0] == pytest.approx(total, rel=1e-4)


@pytest.mark.parametrize(
    ("changes", "options", "is_wrapped", "algo"),
    [
        ({}, {"n_evs": 20}, False, "ars"),
        ({"steps": 5}, {}, False, "ars"),
        ({"n_steps": 48}, {}, False, "ppo"),
        ({}, {"control": "vehicle"}, False, "ppo"),
        ({}, {}, True, "ppo"),
    ],
)
def test_what_was_written_for_ppo_still_gets_it(changes, options, is_wrapped, algo):
    assert choose_algo(PARKING, None, changes, options, is_wrapped=is_wrapped) == algo


def test_what_was_written_for_maskable_ppo_still_gets_it_but_without_a_rule():
    assert choose_algo(STATIONS, None, {}, {}) == "ars"
    assert choose_algo(STATIONS, None, {"n_steps": 48}, {}) == "maskable-ppo"
    with pytest.raises(ValueError, match="maskable-ppo cannot steer a rule"):
        read_recipe(STATIONS, "maskable-ppo", {"rule": "priced-quotes"}, {})


@pytest.mark.parametrize(
    ("env_id", "changes", "options", "message"),
    [
        (PARKING, {"rule": "track"}, {}, "EVParkingLot-v0 has deadline-target, deadline-forecast"),
        (PARKING, {}, {"control": "aggregate"}, "needs control='vehicle'"),
        (PARKING, {"repeats": 1}, {}, "even number of repeats"),
        (PARKING, {"n_epochs": 1}, {}, "unknown hyperparameter n_epochs"),
        (PARKING, {"n_delta": 4}, {}, "n_delta"),
        (PARKING, {"score_bids": True}, {}, "score_bids is only for two-phase bidding"),
        ("EVAggIET-v0", {}, {}, "--algo ars is unknown or does not fit"),
    ],
)
def test_a_search_that_cannot_work_is_refused(tmp_path, env_id, changes, options, message):
    with pytest.raises(ValueError, match=message):
        train(env_id, tmp_path, algo="ars", options=options, hyperparameters=changes)


def test_an_agent_refuses_an_env_under_another_control_than_its_rules(tmp_path):
    train(RT, tmp_path, algo="ars", steps=1, options={"n_evs": 20}, hyperparameters=FEW)
    with pytest.raises(ValueError, match="control='aggregate'"):
        Agent.load(tmp_path).fit(RT, NativeVecEnv(RT, 1, n_evs=20, control="vehicle").simulation)
