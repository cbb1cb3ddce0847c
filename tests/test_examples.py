import importlib
from pathlib import Path

import pytest

SMALL = {
    "direct": ({"generations": 1, "episodes": 1}, "direct"),
    "frame_stack": ({"steps": 1, "episodes": 1}, "stacked"),
    "imitation": ({"recorded": 3, "episodes": 1}, "imitation"),
    "ippo": ({"method": "ppo-lagrangian", "seeds": 1, "steps": 1}, "seed-0 is trained"),
    "own_agent": ({"steps": 1, "episodes": 1, "n_evs": 20}, "ppo"),
    "own_policy": ({"episodes": 1, "n_slots": 12}, "mine"),
    "own_reward": ({"steps": 1, "episodes": 1}, "smooth"),
    "shared_weights": ({"steps": 1, "episodes": 1}, "After training"),
}


@pytest.mark.parametrize(
    "name", [path.stem for path in sorted((Path(__file__).parents[1] / "examples").glob("[!_]*.py"))]
)
def test_an_example_runs(name, capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    monkeypatch.setattr("training.learning.curve.CURVE_EPISODES", 1)
    monkeypatch.chdir(tmp_path)
    sizes, printed = SMALL[name]
    importlib.import_module(f"examples.{name}").main(**sizes)
    assert printed in capsys.readouterr().out
