"""What every registered id promises."""

import copy
import functools
import itertools
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from matplotlib import pyplot
from stable_baselines3.common.env_checker import check_env as check_sb3
from stable_baselines3.common.vec_env import SubprocVecEnv

import baselines
from ev_envs import ENV_IDS, simulation_class
from ev_envs.wrappers import SafetyStep


def controls(env_id):
    env_class = gym.envs.registration.load_env_creator(gym.spec(env_id).entry_point)
    has_control = "control" in env_class.simulation_class.config_class.model_fields
    full = {"observation": "full"}
    return [{}, {"control": "vehicle"}, full | {"control": "priority"}] if has_control else [{}, full]


SMALL = {env_id: {**baselines.suite(env_id).quick_options, "n_evs": 60} for env_id in ENV_IDS}
SMALL["EVAggIET-v0"] |= {"n_slots": 40, "ev_weight": 1000}  # so that so few vehicles congest the grid
CASES = [(env_id, control) for env_id in ENV_IDS for control in controls(env_id)]
_TWINS = ("EVGuangdongRT-v0",)  # another id has the same code for the full observation
CASES = [
    pytest.param(case, marks=pytest.mark.slow) if case[0] in _TWINS and "observation" in case[1] else case
    for case in CASES
]


@pytest.fixture(params=CASES, ids=lambda case: "-".join([case[0], *case[1].values()]))
def case(request):
    env_id, control = request.param
    return f"ev_envs:{env_id}", SMALL[env_id] | control


@pytest.fixture
def make(case):
    return functools.partial(gym.make, case[0], **case[1])


def finish(env, seed=0):
    env.action_space.seed(seed)
    steps = [env.step(env.action_space.sample())]
    while not steps[-1][2]:
        steps.append(env.step(env.action_space.sample()))
    return steps


def same(first, second):
    return data_equivalence(first, second, exact=True)


def test_both_checkers_pass_without_a_warning(make):
    env = make(render_mode="rgb_array")
    finish_first = make()
    finish_first.reset(seed=0)
    finish(finish_first)  # compiles, so that only the checkers' warnings are caught below
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env.unwrapped, skip_render_check=True)
        check_sb3(env)
    frame = env.render()
    assert frame.dtype == np.uint8
    assert frame.shape[2] == 3
    assert frame.std() > 5


def test_a_seed_gives_the_same_episode_in_a_used_env(make):
    fresh, used = make(), make()
    used.reset(seed=9)
    finish(used, 1)
    used.reset()
    used.step(used.action_space.sample())
    assert same((fresh.reset(seed=3), finish(fresh)), (used.reset(seed=3), finish(used)))
    fresh.reset(seed=4)
    used.reset(seed=3)
    assert not same(finish(fresh), finish(used))


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))], ids=["copy", "pickle"])
def test_a_copy_made_mid_episode_goes_on_alike(make, clone):
    env = make()
    env.reset(seed=1)
    for _ in range(10):
        env.step(env.action_space.sample())
    twin = clone(env)
    assert same((finish(env), env.reset()), (finish(twin), twin.reset()))


def test_observations_are_fresh_and_inside_the_space_and_the_end_has_metrics(make):
    env = make()
    first, _ = env.reset(seed=2)
    steps = finish(env)
    observations = [first] + [step[0] for step in steps]
    assert all(observation in env.observation_space for observation in observations)
    assert not any(np.shares_memory(a, b) for a, b in itertools.pairwise(observations))
    assert not any(step[3] for step in steps)
    assert {"unserved_kwh", "peak_kw", "load_factor"} <= set(steps[-1][4]["metrics"])


def test_bad_actions_are_refused_and_change_nothing(make):
    env, twin = make(), make()
    with pytest.raises(ResetNeeded, match="reset"):
        env.step(env.action_space.sample())
    env.reset(seed=0)
    twin.reset(seed=0)
    shape = env.action_space.shape
    for bad in (np.full(shape, np.nan), np.full(shape, np.inf), np.zeros((2, 2)), np.full(shape, "a"), None):
        with pytest.raises(ValueError, match="action"):
            env.step(bad)
    assert same(finish(env), finish(twin))
    with pytest.raises(ResetNeeded, match="ended"):
        env.step(env.action_space.sample())


@pytest.mark.parametrize(
    "bad", [{"n_ev": 5}, {"n_evs": 0}, {"n_evs": 2.5}, {"n_evs": True}, {"n_evs": 10**9}, {"control": "other"}]
)
def test_bad_options_are_named(make, bad):
    if bad == {"n_evs": 0} and hasattr(make().unwrapped, "to_pandapower"):
        bad = {"n_evs": -1}  # a street without cars still has its houses
    with pytest.raises(ValueError, match=next(iter(bad))):
        make(**bad)


def test_a_view_is_read_only_and_shares_nothing_with_the_env(make):
    env = make().unwrapped
    env.reset(seed=0)
    arrays = [value for value in vars(env.view()).values() if isinstance(value, np.ndarray)]
    assert arrays
    assert all(array.base is None and not array.flags.writeable for array in arrays)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_native_vector_env_equals_single_envs(case, mode):
    env_id, options = case
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, n_threads=2, **options)
    singles = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **options)
    assert same(native.reset(seed=5), singles.reset(seed=5))
    native.action_space.seed(0)
    ends = 0
    while ends < 7:
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), singles.step(actions)
        assert same(ours[:4], theirs[:4])
        if ours[2].all() or (theirs[4] and not ours[2].any()):
            assert same({key: ours[4][key] for key in theirs[4]}, theirs[4])
        ends += ours[2].sum()


@pytest.mark.parametrize("env_id", [ENV_IDS[0], *(pytest.param(one, marks=pytest.mark.slow) for one in ENV_IDS[1:])])
def test_subprocess_envs_under_spawn(env_id):
    make = functools.partial(gym.make, f"ev_envs:{env_id}", **SMALL[env_id])
    envs, local = SubprocVecEnv([make], start_method="spawn"), make()
    try:
        envs.seed(4)
        assert np.array_equal(envs.reset()[0], local.reset(seed=4)[0])
        action = local.action_space.sample()
        assert np.array_equal(envs.step(np.array([action]))[0][0], local.step(action)[0])
    finally:
        envs.close()


def test_the_envs_import_nothing_above_them_or_heavy():
    program = f"""
import sys, gymnasium, ev_envs
assert "numba" not in sys.modules
for env_id, options in {SMALL}.items():
    env = gymnasium.make(env_id, **options)
    env.reset(seed=0)
    env.step(env.action_space.sample())
print(*sorted({{"baselines", "training", "torch", "cvxpy", "pandas", "pandapower"}} & set(sys.modules)))
"""
    gym.make("EVAggIET-v0", n_evs=10)  # the first use of a grid imports pandapower
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_action_space_samples_as_a_plain_box_does():
    ours, plain = gym.make("EVParkingLot-v0").action_space, gym.spaces.Box(-1, 1, (6,))
    assert ours == plain
    for space in (ours, plain):
        space.seed(3)
    assert same([ours.sample() for _ in range(3)], [plain.sample() for _ in range(3)])
    assert same(*(gym.vector.utils.batch_space(space, 4).sample() for space in (ours, plain)))


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_human_mode_draws_in_one_figure_and_says_if_there_is_no_window(env_id):
    pyplot.switch_backend("agg")
    env = gym.make(env_id, render_mode="human", **SMALL[env_id])
    with pytest.warns(UserWarning, match="no window"):
        env.reset(seed=0)
    env.step(env.action_space.sample())
    (number,) = pyplot.get_fignums()
    assert len(pyplot.figure(number).axes) >= 2
    env.close()
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_each_option_that_holds_data_is_marked_for_the_warning_of_seen_days(env_id):
    config_class = simulation_class(env_id).config_class
    holding_data = set(config_class.data_options) & set(config_class.model_fields) - {"grid"}
    assert holding_data == set(config_class.dated_options())


def test_an_unknown_option_is_both_kinds_of_error_in_pythons_own_words(case):
    with pytest.raises(
        TypeError, match=r"^unknown option frameskip.*unexpected keyword argument 'frameskip'\)$"
    ) as caught:
        gym.make(case[0], frameskip=1)
    assert isinstance(caught.value, ValueError)


def test_the_costs_add_up_to_that_in_the_metrics(make):
    env, total, ended = SafetyStep(make()), 0.0, False
    env.reset(seed=0)
    while not ended:
        _, _, cost, ended, _, info = env.step(np.full(env.action_space.shape, -1 if env.action_space.shape else 0))
        assert cost >= 0
        total += cost
    metrics = info["metrics"]
    assert total == pytest.approx(metrics["cost_kwh"])
    assert total == pytest.approx(metrics["avoidable_unserved_kwh"] + metrics["avoidable_excess_kwh"])
