"""An episode under `vary` is that of a plain env with the options that it drew, in wider spaces."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import baselines
import training
from ev_envs import ENV_IDS, simulation_class
from ev_envs.multi_agent import parallel_env, vector_env
from ev_envs.tasks import GROUPS, TASKS
from ev_envs.wrappers import Entities, Graph
from training.cli.common import parse_settings

SITE, STREET, PARKING = "EVChargingSite-v1", "EVFeeder-v0", "EVParkingLot-v0"
SMALL = {"EVAggIET-v0": {"n_slots": 24}, SITE: {"n_days": 1}, STREET: {"n_days": 1}}
FLEETS = {"n_evs": "21..47"}


def interfaces(env_id):
    has_control = "control" in simulation_class(env_id).config_class.model_fields
    return [{}, {"control": "priority", "observation": "full"}] if has_control else [{}]


def plain_twin(env_id, env, options):
    twin = gym.make(env_id, **options, **env.drawn_options).unwrapped
    return twin, twin.reset(options={"scenario": env.scenario})[0]


def present(layout, own_layout):
    """Which of the places have a vehicle of the episode's fleet: the first of each unit."""
    sizes = zip(np.diff(layout.unit_starts), np.diff(own_layout.unit_starts), strict=True)
    return np.concatenate([np.arange(room) < size for room, size in sizes])


@pytest.mark.parametrize(
    ("env_id", "options"),
    [(env_id, SMALL.get(env_id, {}) | interface) for env_id in ENV_IDS for interface in interfaces(env_id)]
    + [(SITE, {"n_days": 1, "control": "vehicle", "storage_kwh": 50})],
)
def test_an_episode_is_that_of_a_plain_env_with_the_drawn_options(env_id, options):
    env, rng = gym.make(env_id, vary=FLEETS, **options).unwrapped, np.random.default_rng(0)
    observation, _ = env.reset(seed=1)
    assert 21 <= env.config.n_evs == env.drawn_options["n_evs"] < 47
    twin, own_observation = plain_twin(env_id, env, options)
    layout, own_layout, done = env.observation_space.layout, twin.observation_space.layout, False
    is_there = present(layout, own_layout)
    n_before = (env.action_space.shape or [0])[0] - layout.n_vehicles - layout.n_stores
    is_used = np.r_[np.ones(n_before, bool), is_there, np.ones(layout.n_stores, bool)]
    while not done:
        assert observation in env.observation_space
        shared, units, vehicles = layout.split(observation)
        assert np.r_[shared, units.ravel(), vehicles[is_there].ravel()].tolist() == own_observation.tolist()
        assert not vehicles[~is_there].any()
        action = rng.uniform(-1, 1, is_used.size) if is_used.size else rng.integers(env.action_space.n)
        observation, reward, done, _, info = env.step(action)
        own_observation, own_reward, own_done, _, own_info = twin.step(action[is_used] if is_used.size else action)
        assert (reward, done) == (own_reward, own_done)
        np.testing.assert_equal(info, own_info)


@pytest.mark.parametrize("env_id", [PARKING, "EVStationSelect-v0"])
def test_a_batchs_rows_are_single_envs_through_several_episodes(env_id):
    options = {"vary": FLEETS, **interfaces(env_id)[-1]}
    envs = gym.make_vec(env_id, 3, **options)
    singles = gym.make_vec(env_id, 3, vectorization_mode="sync", **options)
    np.testing.assert_equal(envs.reset(seed=4)[0], singles.reset(seed=4)[0])
    assert [config.n_evs for config in envs.call("config")] == [one["n_evs"] for one in singles.call("drawn_options")]
    for _ in range(200):
        actions = envs.action_space.sample()
        np.testing.assert_equal(envs.step(actions)[:4], singles.step(actions)[:4])


def test_draws_fill_their_ranges_and_choices_and_follow_the_seed_alone():
    vary = [{"n_evs": "3..5", "charger_kw": "7..11", "tariff": [0.1, 0.2]}, {"n_evs": 9}]
    env, stored = (gym.make(SITE, n_days=1, vary=one).unwrapped for one in (vary, json.loads(json.dumps(vary))))
    drawn = pd.DataFrame([env.reset(seed=seed) and env.drawn_options for seed in range(60)])
    assert (set(drawn.n_evs), set(drawn.tariff.dropna())) == ({3, 4, 5, 9}, {0.1, 0.2})
    assert 7 <= drawn.charger_kw.min() < 7.5 < 10.5 < drawn.charger_kw.max() <= 11
    assert drawn.charger_kw.isna().equals(drawn.n_evs == 9)
    np.testing.assert_equal(stored.reset(seed=59)[0], env.reset(seed=59)[0])


def test_gymnasiums_checker_passes_and_a_pickle_goes_on_alike():
    env = gym.make(PARKING, vary=FLEETS, control="vehicle").unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    copy, action = pickle.loads(pickle.dumps(env)), env.action_space.sample()
    np.testing.assert_equal([copy.step(action), copy.reset()], [env.step(action), env.reset()])


def test_the_baselines_and_the_bound_get_the_episodes_own_options():
    options = {"n_days": 1, "vary": {"n_evs": "6..12", "charger_kw": [7.4, 22]}}
    rows = training.evaluate(SITE, ["mpc", "bound"], episodes=1, seed=1, options=options).set_index("policy")
    env = gym.make(SITE, split="test", **options).unwrapped
    env.reset(seed=1)
    assert rows.drawn_options["mpc"] == "charger_kw={charger_kw}, n_evs={n_evs}".format(**env.drawn_options)
    twin, _ = plain_twin(SITE, env, {"n_days": 1, "control": "vehicle"})
    suite = baselines.suite(SITE)
    assert rows["return"]["bound"] == pytest.approx(
        suite.bound(twin.config, twin.scenario).objective / twin.config.n_evs
    )
    policy, done, total = suite.policies["mpc"](), False, 0.0
    while not done:
        _, reward, done, _, _ = twin.step(policy.act(twin.view()))
        total += reward
    assert rows["return"]["mpc"] == pytest.approx(total)


def test_an_agent_with_a_rule_plays_each_fleet_as_in_a_plain_env():
    varied = training.evaluate(PARKING, ["rl"], episodes=1, options={"vary": [{"n_evs": 150}], "n_evs": 200})
    assert varied.unserved_kwh.item() < 1
    assert -1.6 < varied["return"].item() < -1  # charging at once gives about -2.3


def test_a_folder_knows_the_option_and_the_files_in_it(tmp_path):
    tariff = tmp_path / "tariff.toml"
    options = parse_settings(["n_days=1", "vary.n_evs=4..8", f"vary.tariff=0.1,{str(tariff)!r}"])
    assert options["vary"] == {"n_evs": "4..8", "tariff": [0.1, str(tariff)]}
    tariff.write_text("price_per_kwh = 0.2")
    training.evaluate(SITE, ["greedy", "llf"], episodes=2, options=options, out=tmp_path / "results")
    assert training.verify(tmp_path / "results").problems == []
    tariff.write_text("price_per_kwh = 0.3")
    with pytest.raises(ValueError, match="vary has other content"):
        training.evaluate(SITE, ["greedy"], episodes=2, options=options, out=tmp_path / "results")


def test_the_other_forms_have_absent_agents():
    options = {"n_days": 1, "vary": {"n_evs": [20]}, "n_evs": 30}
    single, batch = parallel_env(STREET, **options), vector_env(STREET, 2, **options)
    single.reset(seed=0), batch.reset(seed=0)
    for _ in range(40):
        rewards = single.step(dict.fromkeys(single.agents, np.ones(1)))[1]
        assert batch.step(np.ones((2, 30, 1)))[1][0].tolist() == list(rewards.values())
    assert [reward < 0 for reward in rewards.values()] == [True] * 20 + [False] * 10
    for wrapper in (Entities, Graph):
        env = wrapper(gym.make(STREET, control="vehicle", **options))
        assert env.reset(seed=0)[0] in env.observation_space


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": {"n_evs": (4, 8)}}, "LOW..HIGH"),
        ({"vary": {"n_evs": "8..4"}}, "from a number up to another"),
        ({"vary": {"n_evs": "0..4"}}, "option n_evs=0"),
        ({"vary": {"n_evs": []}}, "choices"),
        ({"vary": "n_evs"}, "should be a mapping"),
        ({"vary": {"charger_kv": [7]}}, "did you mean charger_kw"),
        ({"vary": {"control": ["vehicle"]}}, "the same in all episodes"),
        ({"vary": {"storage_kwh": [0, 50]}}, "only the fleet may change the spaces"),
        ({"vary": {"charger_kw": [7]}, "charger_kw": 11}, "both set and varied"),
        ({"vary": {"n_evs": "4..80"}, "n_evs": 60}, "more vehicles than that"),
    ],
)
def test_what_cannot_vary_is_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(SITE, **options)


def test_on_dated_files_the_test_keeps_its_own_days():
    days = pd.date_range("2024-01-01", periods=24 * 40, freq="h", tz="Europe/Berlin")
    options = {"n_days": 1, "n_evs": 4, "tariff": pd.DataFrame({"price": 0.1 + days.day / 1000}, days)}
    varied = training.evaluate(SITE, ["greedy"], options=options | {"vary": {"charger_kw": "7..11"}})
    assert varied.day.tolist() == training.evaluate(SITE, ["greedy"], options=options).day.tolist()
    with pytest.raises(ValueError, match="the same days"):
        gym.make(SITE, tariff=options["tariff"], vary={"n_days": [1, 2]})


@pytest.mark.parametrize(("task_id", "option"), list(zip(GROUPS["any"], ["n_evs", "grid"], strict=True)))
def test_the_splits_of_the_any_tasks_share_their_spaces_and_no_site_or_grid(task_id, option):
    own = {split: {case[option] for case in cases} for split, cases in TASKS[task_id].variety.items()}
    assert not own["train"] & (own["validation"] | own["test"] | own["shift"])
    assert not own["validation"] & own["test"]
    assert len({gym.make(task_id, split=split, control="vehicle").observation_space.shape for split in own}) == 1


def test_a_users_option_replaces_what_a_task_varies_and_the_other_way_round():
    def config_of(task_id, **options):
        env = gym.make(task_id, **options).unwrapped
        env.reset(seed=0)
        return env.config

    assert config_of("EVChargingSite-Any-v0", charger_kw=22).charger_kw == 22
    config = config_of("EVChargingSite-Storage-v0", vary={"storage_kwh": [30]})
    assert (config.storage_kwh, config.solar_kwp) == (30, 100)
