"""The algorithm `imitation`: its fit is that of the network which plays, and it learns from the reference method."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import torch

import training
from training.learning import imitation
from training.learning.direct.evolution import Evolution
from training.learning.direct.settings import DirectRecipe

SITE, STREET = "EVChargingSite-v1", "EVFeeder-v0"


def test_the_fitted_arithmetic_is_that_of_the_network_which_plays():
    options = {"n_evs": 12, "n_days": 1, "storage_kwh": 40, "control": "level", "observation": "full"}
    simulation, rng = gym.make_vec(SITE, 4, **options).simulation, np.random.default_rng(0)
    search, layout = Evolution.start(DirectRecipe(steps=1), simulation, rng), simulation.layout
    search.centre = rng.normal(0, 0.1, search.centre.size).astype(np.float32)
    simulation.start_shared(rng, 1)
    for _ in range(36):
        simulation.step(np.zeros((4, 14)), np.arange(4))
    actions = search.network.actions(layout, simulation.action_space, simulation.observation)

    shared, units, vehicles = layout.split(simulation.observation)
    lessons = imitation.Lessons(np.hstack([shared, units.mean(axis=1)]), units, None, None, vehicles, None, np.ones(1))
    lessons = imitation._normalised(lessons, search.norms)
    weights = search.parameters.split(torch.from_numpy(search.centre * search.parameters.scale))
    of_units = imitation._outputs(weights[:3], lessons.context[:, None], lessons.units)
    of_vehicles = torch.nn.functional.softsign(
        imitation._outputs(weights[3:], lessons.context[:, None], lessons.vehicles)
    )
    is_plugged = vehicles[..., 0] > 0
    assert is_plugged.sum() > 10
    assert actions[:, [0, -1]] == pytest.approx(of_units.clip(-1, 1).numpy(), abs=1e-5)
    assert actions[:, 1:-1][is_plugged] == pytest.approx(of_vehicles.numpy()[is_plugged], abs=1e-5)


@pytest.mark.parametrize(("env_id", "options"), [(SITE, {"n_days": 1}), (STREET, {"n_days": 1, "n_evs": 60})])
def test_a_few_lessons_close_much_of_the_gap_to_the_teacher_and_the_run_is_on_the_informed_track(
    tmp_path, env_id, options
):
    settings = {"imitated_share": 1.0, "n_envs": 4}
    training.train(env_id, tmp_path / "run", algo="imitation", steps=1000, options=options, hyperparameters=settings)
    untrained, *_, trained = pd.read_csv(tmp_path / "run" / "curve.csv")["return"]
    teacher = training.evaluate(env_id, ["mpc"], episodes=16, split="validation", options=options)["return"].mean()
    assert trained - untrained > 0.6 * (teacher - untrained) > 0
    training.evaluate(env_id, {"mine": tmp_path / "run"}, episodes=1, options=options, out=tmp_path / "results")
    assert '"informed"' in (tmp_path / "results" / "settings.json").read_text()


@pytest.mark.parametrize(("env_id", "options"), [("EVParkingLot-v0", {}), (SITE, {"control": "aggregate"})])
def test_it_is_refused_where_it_has_no_recipe(tmp_path, env_id, options):
    with pytest.raises(ValueError, match="is for the site and the street"):
        training.train(env_id, tmp_path, algo="imitation", options=options)
