import minari
import numpy as np
import pandas as pd
import pytest

import training
from training.commands.record import record
from training.evaluation.reference_rows import reference_rows


@pytest.fixture(autouse=True)
def datasets(monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))


@pytest.mark.parametrize(
    ("env_id", "policy"),
    [
        ("EVAggIET-v0", "no-trade --set n_slots=12"),
        ("EVGuangdongRT-v0", "track"),
        ("EVGuangdongTwoPhase-v0", "rl"),
        ("EVStationSelect-v0", "greedy-mcs"),
        ("EVParkingLot-v0", "stochastic-lp"),
    ],
)
def test_a_dataset_loads_and_its_actions_replay_to_its_rewards(command, env_id, policy):
    line = f"record {env_id} --policy {policy} --dataset ours/own-v0 --episodes 2 --set n_evs=20"
    assert command(line)[0] == 0
    dataset = minari.load_dataset("ours/own-v0")
    env, seeds = dataset.recover_environment(), [own["seed"] for own in dataset.storage.get_episode_metadata([0, 1])]
    assert seeds == [1_000_000, 1_000_001]
    for episode, seed in zip(dataset, seeds, strict=True):
        first, _ = env.reset(seed=int(seed))
        observations, rewards, ended, *_ = zip(*map(env.step, episode.actions), strict=True)
        assert all(action in dataset.action_space for action in episode.actions)
        assert np.array_equal([first, *observations], episode.observations)
        assert (list(rewards), list(ended)) == (episode.rewards.tolist(), episode.terminations.tolist())
    assert "exists already" in command(line)[2]


def test_options_that_a_dataset_cannot_hold_are_refused():
    load = pd.DataFrame({"a": 1.0}, pd.date_range("2024-06-03", periods=24, freq="h", tz="UTC"))
    with pytest.raises(ValueError, match="give paths"):
        record("EVStationSelect-v0", "nearest", "own-v0", options={"base_load": load})


def test_a_dataset_of_a_task_carries_its_scores_and_recovers_its_env(invented_data):
    task_id = "EVParkingLot-ACN-v0"
    dataset = record(task_id, "greedy", "garage-v0", episodes=1)
    means = reference_rows(task_id).groupby("policy")["return"].mean()
    assert minari.get_normalized_score(dataset, means[["greedy", "bound"]].to_numpy()) == pytest.approx([0, 1])
    assert np.array_equal(dataset.recover_environment().reset(seed=1_000_000)[0], dataset[0].observations[0])
    test_env = dataset.recover_environment(eval_env=True).unwrapped
    test_env.reset()
    assert str(test_env.day) == "2019-10-01"
    changed = record(task_id, "greedy", "changed-v0", episodes=1, options={"case": 1})
    assert "ref_min_score" not in changed.storage.metadata


def test_datasets_of_two_policies_combine_and_have_the_cost(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    both = [
        training.record("EVGuangdongRT-v0", name, f"rt/{name}-v0", episodes=1, options={"n_evs": 20})
        for name in ("track", "greedy")
    ]
    assert minari.combine_datasets(both, "rt/both-v0").total_episodes == 2
    assert both[0].recover_environment().spec.max_episode_steps > 96
    (episode,) = training.record("EVChargingSite-v1", "random", "site/random-v0", episodes=1, options={"n_days": 1})
    row = training.evaluate("EVChargingSite-v1", ["random"], episodes=1, options={"n_days": 1}, split="train")
    assert episode.infos["cost"].sum() == pytest.approx(row.cost_kwh.item(), rel=1e-3)
    assert episode.infos["cost"].sum() > 1
