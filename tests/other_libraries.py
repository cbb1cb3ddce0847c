"""The manual's recipes for heavy libraries, each against a loop by hand. Only `make test-libraries` runs this file."""

import re
from pathlib import Path

import d3rlpy
import numpy as np
import pytest
import torch
from tensordict import TensorDict
from tensordict.nn import TensorDictModule, TensorDictSequential
from tianshou.data import Batch
from torchrl.envs import GymEnv
from torchrl.envs.utils import check_env_specs
from torchrl.modules import MaskedCategorical, ProbabilisticActor

import training
from ev_envs import ENV_IDS
from tests.by_hand import return_by_hand

PAGE = (Path(__file__).parents[1] / "docs" / "libraries.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r'```python title="needs (\w+)"\n(.*?)```', PAGE, re.DOTALL))
ACTS = {
    "TorchRL": lambda policy, seen: (
        policy(TensorDict({"observation": torch.as_tensor(seen)}))["action"].detach().numpy()
    ),
    "Tianshou": lambda policy, seen: policy.map_action(policy(Batch(obs=seen[None], info={})).act.detach().numpy())[0],
    "d3rlpy": lambda policy, seen: policy.predict(seen[None])[0],
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))


@pytest.mark.parametrize("library", ACTS)
def test_a_recipe_scores_as_a_loop_by_hand_and_a_folder_knows_its_weights(library):
    exec(RECIPES[library], made := {})
    policy, rows = made["policy"], made["rows"]
    env_id = rows.env[0]
    by_hand = [return_by_hand(env_id, lambda seen: ACTS[library](policy, seen), seed) for seed in rows.seed]
    assert rows["return"].tolist() == pytest.approx(by_hand, rel=1e-6)

    for episodes in (1, 2):
        training.evaluate(env_id, {"mine": policy}, episodes=episodes, out="results")
    network = policy.impl.modules.imitator if library == "d3rlpy" else policy
    next(network.parameters()).data += 0.1
    with pytest.raises(ValueError, match="another version of 'mine'"):
        training.evaluate(env_id, {"mine": policy}, episodes=3, out="results")


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_torchrl_opens_every_id(env_id):
    check_env_specs(GymEnv(f"ev_envs:{env_id}", n_evs=20))


def test_torchrls_vector_env_ends_its_episodes_after_a_day():
    exec(RECIPES["TorchRL"], made := {})
    assert made["rollouts"]["next", "done"][0, :, 0].nonzero()[:, 0].tolist() == [95, 191]


def test_a_masked_actor_of_torchrl_takes_its_likeliest_allowed_station():
    scores = TensorDictModule(torch.nn.Linear(136, 10), ["observation"], ["logits"])
    keys = {"logits": "logits", "mask": "action_mask"}
    actor = ProbabilisticActor(TensorDictSequential(scores), in_keys=keys, distribution_class=MaskedCategorical)
    options = {"n_evs": 60, "station_capacity": 7}
    rows = training.evaluate("EVStationSelect-v0", {"mine": actor}, episodes=1, options=options)

    def act(seen):
        return np.where(seen[6::13] > 0, scores.module(torch.as_tensor(seen)).detach().numpy(), -np.inf).argmax()

    assert rows["return"].item() == pytest.approx(return_by_hand("EVStationSelect-v0", act, 0, **options))


def test_d3rlpys_own_reader_runs_but_shifts_the_later_episodes():
    recorded = training.record("EVGuangdongRT-v0", "track", "guangdong/track-v0", episodes=2, options={"n_evs": 20})
    dataset, env = d3rlpy.datasets.get_minari("guangdong/track-v0")
    assert env.reset(seed=0)[0] in env.observation_space
    is_aligned = [
        np.array_equal(read.observations, own.observations[:-1])
        for read, own in zip(dataset.episodes, recorded, strict=True)
    ]
    assert is_aligned == [True, False], "if d3rlpy has mended this, the manual can recommend get_minari"
