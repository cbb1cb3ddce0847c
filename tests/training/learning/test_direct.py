"""The recipe `direct`: its network against plain numpy, that it learns, and its run folder."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import training
from training.learning import loop
from training.learning.direct.calibration import calibrate
from training.learning.direct.parameters import Parameters
from training.policies.agent import Agent

LOTS, SMALL = "EVParkingLot-v0", {"n_evs": 60, "peak_limit_kw": 9}


def softsign(values):
    return values / (1 + np.abs(values))


def plainly(layout, network, candidate, observation):
    """One row's outputs of the units and of the vehicles."""
    shared, units, vehicles = layout.split(observation.astype(float))
    raw = np.r_[shared, units.mean(axis=0)], units, vehicles
    context, *blocks = (
        ((values - mean) * scale).clip(-10, 10) for values, (mean, scale) in zip(raw, network.norms, strict=True)
    )
    weights, outputs = [array[candidate] for array in network.weights], []
    for inputs, (of_context, own, to_output) in zip(blocks, (weights[:3], weights[3:]), strict=True):
        neurons = inputs @ own + of_context @ np.r_[context, 1]
        outputs.append(neurons[:, 0] + 2 * softsign(neurons[:, 1:]) @ to_output)
    return outputs[0], softsign(outputs[1]) * (vehicles[:, 0] > 0)


@pytest.mark.parametrize("control", ["aggregate", "priority", "vehicle", None])
def test_the_compiled_network_is_the_plain_one(control):
    case = (
        {"id": LOTS, "control": control, **SMALL}
        if control
        else {"id": "EVStationSelect-v0", "n_evs": 60, "station_capacity": 4}
    )
    envs, rng = gym.make_vec(num_envs=3, observation="full", **case), np.random.default_rng(0)
    simulation = envs.simulation
    parameters, layout = Parameters(calibrate(simulation, rng)[0], 5, 3), simulation.layout
    network = parameters.network(rng.normal(0, 0.2, (3, parameters.first(rng).size)))
    observations, _ = envs.reset(seed=0)
    for _ in range(25):
        actions = network.actions(layout, envs.single_action_space, observations)
        for row, observation in enumerate(observations):
            units, vehicles = plainly(layout, network, row, observation)
            if control is None:
                assert actions[row] == np.where(simulation.action_mask[row], units, -np.inf).argmax()
                continue
            expected = units.repeat(10) + vehicles if control == "vehicle" else np.r_[units, vehicles]
            assert actions[row] == pytest.approx(expected.clip(-1, 1), abs=1e-4)
        observations = envs.step(actions)[0]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("direct")
    training.train(LOTS, out, recipe="direct", steps=400_000, options=SMALL)
    return out


def test_it_learns_and_its_agent_fits_a_fleet_of_any_size(folder):
    curve = pd.read_csv(folder / "curve.csv")
    assert curve.steps.iloc[0] == 0
    assert curve["return"].iloc[-1] > curve["return"].iloc[0] + 0.2
    rows = training.evaluate(LOTS, {"mine": folder, "greedy": "greedy"}, episodes=3, options={"lots_per_aggregator": 1})
    means = rows.groupby("policy")["return"].mean()
    assert means["mine"] > means["greedy"] + 0.3


def test_the_curve_is_what_evaluate_gives(folder):
    rows = training.evaluate(LOTS, [str(folder)], episodes=16, split="validation", options=SMALL)
    assert rows["return"].mean() == pytest.approx(pd.read_csv(folder / "curve.csv")["return"].iloc[-1])


def test_a_run_that_is_stopped_goes_on_to_the_same_agent(folder, tmp_path, monkeypatch):
    def store_then_stop(out, progress, store=loop.store):
        store(out, progress)
        if progress.run.steps > 50_000:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(loop, "store", store_then_stop)
        training.train(LOTS, tmp_path, recipe="direct", steps=400_000, options=SMALL)
    with pytest.raises(ValueError, match="recipe is 'direct' there and 'default' here"):
        training.train(LOTS, tmp_path, recipe="default", resume=True)
    with pytest.raises(ValueError, match=r"noise is 0\.05 there"):
        training.train(LOTS, tmp_path, hyperparameters={"noise": 0.1}, resume=True)
    agent = training.train(LOTS, tmp_path, resume=True)
    assert all(map(np.array_equal, agent.network.weights, Agent.load(folder).network.weights))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"recipe": "drect"}, "unknown recipe 'drect'"),
        ({"algo": "ppo"}, "leave out --algo ppo"),
        ({"wrapper": gym.wrappers.ClipAction}, "takes no wrapper"),
        ({"hyperparameters": {"gamma": 0.9}}, "unknown hyperparameter gamma"),
        ({"hyperparameters": {"noise": -1}}, "hyperparameter noise"),
        ({"hyperparameters": {"n_envs": 10}}, "multiple of repeats"),
        ({"recipe": None, "algo": "ars", "options": {"observation": "full"}}, "needs the default observation"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(mistake, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        training.train(LOTS, tmp_path / "run", **{"recipe": "direct"} | mistake)
    assert not (tmp_path / "run").exists()


def test_a_network_whose_arrays_do_not_fit_is_refused(folder, tmp_path):
    with np.load(folder / "policy.npz") as stored:
        np.savez(tmp_path / "policy.npz", **dict(stored) | {"unit_own": stored["unit_own"][:, :-1]})
    (tmp_path / "run.json").write_text((folder / "run.json").read_text())
    with pytest.raises(ValueError, match="do not fit each other"):
        Agent.load(tmp_path)


def test_the_shipped_agent_plays_without_torch():
    code = f"import sys, training; training.evaluate({LOTS!r}, ['rl-direct'], episodes=1); "
    code += "print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
