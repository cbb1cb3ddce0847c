"""Training never meets an episode of validation or the test, and each way of playing those plays them once."""

import multiprocessing
import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

import training
from baselines.policy import FILES_ARE_SPLIT
from ev_envs.multi_agent import parallel_env
from ev_envs.sources.periods import periods
from ev_envs.tasks import TASKS
from training.evaluation.reference_rows import reference_notes
from training.learning import NativeVecEnv

LOTS, SITE, FEEDER = "EVParkingLot-v0", "EVChargingSite-v1", "EVFeeder-v0"
FIRST_DAY = pd.Timestamp("2024-01-01", tz="Europe/Berlin")
PARTS = {
    "train": ["2024-01-01", "2024-03-10"],
    "validation": ["2024-03-11", "2024-03-20"],
    "test": ["2024-03-21", "2024-04-09"],
    "all": ["2024-01-01", "2024-04-09"],
}


def small(task_id):
    """The draw's rules are the same at any size."""
    return {"n_evs": 20} if "n_evs" not in TASKS[task_id].options or "IET" in task_id else {}


def parts(scenario):
    """What is random in an episode, piece by piece."""
    names = ("day_ahead_price", "real_time_price", "house_kw", "distance_km", "history_seed", "forecast_key")
    found = [getattr(scenario, name, None) for name in names]
    if hasattr(scenario, "stays"):
        found.append(scenario.stays.target_kwh - scenario.stays.energy_kwh)
    if hasattr(scenario, "house_kw"):
        found.append(scenario.price_per_kwh)
    return {np.asarray(part).tobytes() for part in found if part is not None and np.max(part) > 0}


def reset_scenarios(envs, n_resets):
    scenarios = []
    for _ in range(n_resets):
        envs.reset()
        scenarios += envs.get_attr("scenario")
    return scenarios


@pytest.mark.usefixtures("invented_data")
@pytest.mark.parametrize("task_id", TASKS)
def test_training_as_users_do_meets_no_part_of_a_held_out_episode(task_id):
    options, held_out = small(task_id), set()
    for split in ("validation", "test"):
        env = gym.make(task_id, split=split, **options).unwrapped
        for _ in range(min(env.simulation.n_episodes, 30)):
            env.reset()
            held_out |= parts(env.scenario)

    vector, native = gym.make_vec(task_id, 8, **options), NativeVecEnv(task_id, 4, **options)
    separate = make_vec_env(task_id, 2, seed=0, env_kwargs=options)  # as `PPO(seed=0)` seeds its envs
    vector.reset(seed=0)
    native.seed(0)
    played = [*vector.get_attr("scenario"), *reset_scenarios(native, 2), *reset_scenarios(separate, 2)]
    alone = separate.envs[0].unwrapped
    played += [alone.reset(seed=seed) and alone.scenario for seed in (0, 29, 10_000)]
    assert all(map(parts, played))
    assert not held_out & set().union(*map(parts, played))


def test_the_multi_agent_form_has_the_same_splits():
    def first_needs(split):
        env = parallel_env(LOTS, **split)
        return env.reset(seed=0) and parts(env.env.scenario)

    single = gym.make(LOTS, split="test").unwrapped
    assert first_needs({"split": "test"}) == (single.reset(seed=0) and parts(single.scenario)) != first_needs({})


@pytest.mark.parametrize("seed", [0, 29, 9_999, 10_000, 999_999, 1_000_000, 2**32 - 1])
def test_no_seed_leaves_its_split(seed):
    def episode(split):
        env = gym.make(LOTS, split=split).unwrapped
        return env.reset(seed=seed) and env.np_random_seed

    assert 0 <= episode("test") < 10_000 <= episode("validation") < 1_000_000 <= episode("train")


class Constant:
    """A model as `evaluate_policy` takes it."""

    def __init__(self, space):
        self.action = 0 if isinstance(space, gym.spaces.Discrete) else np.ones(space.shape, np.float32)

    def predict(self, observations, **_):
        return np.array([self.action] * len(observations)), None


@pytest.mark.usefixtures("invented_data")
@pytest.mark.filterwarnings("ignore:.*chose a station that was not allowed")
@pytest.mark.parametrize(
    "task_id", [one if one == LOTS else pytest.param(one, marks=pytest.mark.slow) for one in TASKS]
)
def test_evaluate_policy_on_the_test_gives_the_benchmarks_mean(task_id):
    env = Monitor(gym.make(task_id, split="test", **small(task_id)))
    model, n_episodes = Constant(env.action_space), env.unwrapped.simulation.n_episodes
    returns = training.evaluate(task_id, {"mine": lambda _: model.action}, options=small(task_id))["return"]
    assert len(returns) == n_episodes
    assert TASKS[task_id].data or n_episodes == reference_notes(task_id)["n_episodes"]  # the data is invented here
    assert evaluate_policy(model, env, n_episodes)[0] == pytest.approx(returns.mean(), rel=1e-5)


@pytest.mark.parametrize(("split", "first_seed"), [("test", 0), ("validation", 10_000)])
def test_any_vector_env_plays_each_episode_once_and_does_so_again(split, first_seed):
    options = {"split": split, "n_evs": 12}
    env = Monitor(gym.make(LOTS, **options))
    model, expected = Constant(env.action_space), []
    for seed in range(first_seed, first_seed + 30):
        env.reset(seed=seed)
        expected.append(sum(env.step(model.action)[1] for _ in range(96)))
    ways = [
        lambda: make_vec_env(LOTS, 4, seed=0, env_kwargs=options),
        lambda: make_vec_env(LOTS, 7, env_kwargs=options),  # it draws a seed
        lambda: DummyVecEnv([lambda: Monitor(gym.make(LOTS, **options))] * 3),
        lambda: VecMonitor(NativeVecEnv(LOTS, 8, **options)),
        lambda: VecMonitor(NativeVecEnv(LOTS, 32, **options)),
    ]
    np.random.seed(0)  # noqa: NPY002
    for make in ways if split == "test" else ways[:1]:
        envs = make()
        for _ in range(2):
            returns = evaluate_policy(model, envs, 30, return_episode_rewards=True)[0]
            assert sorted(returns) == pytest.approx(sorted(expected), abs=1e-4)


def test_rows_that_repeat_each_other_still_cover_the_test():
    envs, played = gym.make_vec(LOTS, 6, split="test", repeats=2, n_evs=12), []
    for seed in (0, *[None] * 9):
        envs.reset(seed=seed)
        played += [pickle.dumps(scenario) for scenario in envs.get_attr("scenario")]
    assert played[::2] == played[1::2]
    assert len(set(played)) == 30


def test_envs_that_play_one_after_the_other_each_play_the_whole_test():
    envs = [gym.make(LOTS, split="test", n_evs=12).unwrapped for _ in range(2)]
    for seed, env in enumerate(envs):
        env.reset(seed=seed)
        for _ in range(96):
            env.step(np.ones(6))
    for env in envs:
        assert len({env.reset() and env.np_random_seed for _ in range(30)}) == 30


@pytest.mark.parametrize(
    ("split", "objects", "kind"), [("test", pytest.raises, RuntimeError), ("validation", pytest.warns, UserWarning)]
)
def test_an_env_in_a_worker_process_cannot_share_its_split_out(split, objects, kind, monkeypatch):
    env = gym.make(LOTS, split=split)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    env.reset(seed=1)
    env.reset(seed=2)
    with objects(kind, match="SubprocVecEnv"):
        env.reset()


def numbered_days(n_days, scale):
    """Each value tells its day."""
    hours = pd.date_range(FIRST_DAY, FIRST_DAY + pd.DateOffset(days=n_days), freq="h", inclusive="left")
    return pd.DataFrame({"node": scale * hours.dayofyear.to_numpy()}, hours)


def records(n_days):
    """Each need tells its day."""
    arrival = (pd.date_range("2024-01-01 13:00", periods=n_days).repeat(2)).tz_localize(FIRST_DAY.tz)
    table = pd.DataFrame({"arrival": arrival, "departure": arrival + pd.Timedelta(hours=6)})
    return table.assign(energy_kwh=arrival.dayofyear / 10, user=np.arange(2 * n_days) % 2)


def needs(scenario):
    return (scenario.stays.target_kwh - scenario.stays.energy_kwh) * 10


PRICES = dict.fromkeys(("day_ahead_prices", "real_time_prices"), numbered_days(100, 0.001))
SESSIONS = {"sessions": records(100)}
LOSSLESS = {"charge_efficiency": 1}
FILES = {
    "replay": (LOTS, SESSIONS | LOSSLESS, needs),
    "resampled": (LOTS, SESSIONS | LOSSLESS | {"n_evs": 30}, needs),
    "site": (SITE, SESSIONS, needs),
    "site's load": (SITE, {"base_load": numbered_days(100, 1), "n_days": 1}, lambda day: day.base_load_kw[:92]),
    "street": (FEEDER, SESSIONS | {"n_evs": 20, "n_days": 1}, needs),
    "street's prices": (FEEDER, {"tariff": numbered_days(100, 0.001)}, lambda day: day.price_per_kwh * 1000),
    "prices": ("EVAggIET-v0", PRICES | {"n_evs": 10}, lambda day: day.real_time_price[:-4] * 1000),
    "load": ("EVAggIET-v0", {"base_load": numbered_days(100, 1), "n_evs": 10}, lambda day: day.base_load[:-4] * 100),
    "stations": (
        "EVStationSelect-v0",
        {"base_load": numbered_days(100, 1), "n_evs": 9},
        lambda day: day.base_load_kw[:, :23],
    ),
}


@pytest.mark.parametrize("split", PARTS)
@pytest.mark.parametrize("case", FILES)
def test_a_users_hundred_days_are_split_into_70_10_and_20(case, split):
    env_id, options, days_of = FILES[case]
    env = gym.make(env_id, split=split, **options).unwrapped
    assert list(periods(env.config).values()) == [PARTS[split]] * len(periods(env.config))
    days = np.concatenate([np.ravel(env.reset() and days_of(env.scenario)) for _ in range(5)]).round()
    first, last = (pd.Timestamp(day).dayofyear for day in PARTS[split])
    assert first <= days.min() <= days.max() <= last
    assert not env.simulation.split.is_too_short


def test_the_test_of_a_users_files_plays_each_day_once_and_loads_meet_their_prices():
    load = pd.concat([numbered_days(100, 1).shift(-100, "D"), numbered_days(100, 1)])
    env = gym.make("EVAggIET-v0", split="test", n_evs=10, n_slots=48, base_load=load, **PRICES).unwrapped
    played = [env.reset() and env.scenario for _ in range(env.simulation.n_episodes)]
    assert [day.real_time_price[0, 0] * 1000 for day in played] == pytest.approx(range(81, 101))
    assert [day.base_load[0] * 100 for day in played] == pytest.approx(range(81, 101))


def test_guangdongs_splits_are_of_the_days_that_have_a_history():
    found = [periods(gym.make("EVGuangdongRT-v0", split=split, **PRICES).unwrapped.config) for split in PARTS]
    assert [one["real_time_prices"] for one in found[:3]] == [
        ["2024-01-06", "2024-03-11"],
        ["2024-03-12", "2024-03-21"],
        ["2024-03-22", "2024-04-09"],
    ]


@pytest.mark.parametrize(
    ("env_id", "n_days", "n_episodes"), [(LOTS, 9, None), (LOTS, 10, 2), (SITE, 27, None), (SITE, 28, 1)]
)
def test_too_few_days_are_all_used_and_marked(env_id, n_days, n_episodes):
    simulation = gym.make(env_id, sessions=records(n_days), split="test").unwrapped.simulation
    assert simulation.split.is_too_short == (n_episodes is None) != simulation.plays_days_in_turn
    assert simulation.n_episodes == (n_episodes or simulation.usual_episodes)


@pytest.mark.parametrize("seed", range(5))
def test_records_with_gaps_give_each_split_days_of_its_own(seed):
    rng = np.random.default_rng(seed)
    start, length = rng.integers(30, 90), rng.integers(15, 25)
    table = records(120).drop(range(2 * start, 2 * (start + length)))
    spans = [periods(gym.make(SITE, sessions=table, split=split).unwrapped.config)["sessions"] for split in PARTS]
    assert spans[0][1] < spans[1][0] <= spans[1][1] < spans[2][0]


def test_dates_take_the_place_of_the_split():
    env = gym.make(LOTS, split="test", dates="2024-01-02..2024-01-03", **SESSIONS).unwrapped
    assert {str(env.reset() and env.day) for _ in range(12)} == {"2024-01-02", "2024-01-03"}


@pytest.mark.parametrize(
    ("options", "is_changed"),
    [
        ({"base_load": "sha256:0"}, True),
        ({"base_load": "sha256:0", "dates": ["2024-01-01", "2024-01-09"]}, True),
        ({"base_load": [30.0] * 24}, False),
        ({}, False),
    ],
)
def test_only_stored_rows_on_files_are_outdated_by_how_files_are_split_and_read(options, is_changed):
    assert FILES_ARE_SPLIT.changed("greedy", options) == is_changed
