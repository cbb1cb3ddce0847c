import functools
import os
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

from ev_envs.core import cache

STEP = "import gymnasium; e = gymnasium.make('ev_envs:EVStationSelect-v0'); e.reset(seed=0); print(e.step(0)[1])"


def test_processes_start_together_on_a_cold_cache_with_no_usable_home(tmp_path):
    (tmp_path / "file").touch()
    variables = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    variables |= {"HOME": str(tmp_path / "file"), "TMPDIR": str(tmp_path)}
    start = functools.partial(
        subprocess.Popen, env=variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    jobs = [start([sys.executable, "-c", STEP]) for _ in range(3)]
    env = gym.make("ev_envs:EVStationSelect-v0")
    env.reset(seed=0)
    rewards, notices = zip(*(job.communicate() for job in jobs), strict=True)
    assert list(map(float, rewards)) == pytest.approx([env.step(0)[1]] * 3)
    assert list(tmp_path.glob("ev-envs-*/kernels/**/*.nbc"))

    assert max(len(notice.splitlines()) for notice in notices) == 1
    assert "compiling" in max(notices)
    assert str(tmp_path) in max(notices)
    assert start([sys.executable, "-c", STEP]).communicate()[1] == ""


@pytest.mark.parametrize(
    ("source", "changed", "counts"),
    [
        ("training/problems/guangdong/planning.py", "training/problems/common/vehicles.py", True),
        ("ev_envs/iet/grid.py", "ev_envs/iet/opf.py", True),  # it is imported from its package
        ("ev_envs/iet/grid.py", "ev_envs/site/rules.py", False),
    ],
)
def test_what_is_cached_is_made_again_when_code_that_it_imports_changes(source, changed, counts, monkeypatch):
    root, text = Path(cache.__file__).parents[2], cache._text
    before = cache.code_digest(root / source)
    monkeypatch.setattr(cache, "_text", lambda path: text(path) + "# new" * (path == root / changed))
    assert (cache.code_digest(root / source) != before) == counts


@pytest.mark.parametrize(
    ("env_id", "num_envs", "options"),
    [
        ("EVAggIET-v0", 5, {"n_evs": 1_000_000}),
        ("EVAggIET-v0", 1, {"n_evs": 1_000_000, "n_slots": 2000}),
        ("EVStationSelect-v0", 1, {"n_evs": 1_000_000, "n_stations": 11}),
        ("EVParkingLot-v0", 10**6, {}),
    ],
)
def test_sizes_past_the_limits_are_refused(env_id, num_envs, options):
    with pytest.raises(ValueError, match=r"n_evs|num_envs"):
        gym.make_vec(f"ev_envs:{env_id}", num_envs, **options)
