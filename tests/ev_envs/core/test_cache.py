import functools
import os
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from ev_envs.core import cache
from ev_envs.iet import grid

STEP = "import gymnasium; e = gymnasium.make('ev_envs:EVStationSelect-v0'); e.reset(seed=0); print(e.step(0)[1])"


@pytest.mark.slow
def test_processes_start_together_on_a_cold_cache(tmp_path):
    variables = os.environ | {"EV_ENVS_CACHE_DIR": str(tmp_path)}
    start = functools.partial(
        subprocess.Popen, env=variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    jobs = [start([sys.executable, "-c", STEP]) for _ in range(3)]
    env = gym.make("ev_envs:EVStationSelect-v0")
    env.reset(seed=0)
    rewards, notices = zip(*(job.communicate() for job in jobs), strict=True)
    assert list(map(float, rewards)) == pytest.approx([env.step(0)[1]] * 3)
    assert list(tmp_path.glob("kernels/**/*.nbc"))

    assert max(len(notice.splitlines()) for notice in notices) == 1
    assert "compiling" in max(notices)
    assert str(tmp_path) in max(notices)
    assert start([sys.executable, "-c", STEP]).communicate()[1] == ""


def test_a_file_that_many_ask_for_at_once_is_written_once_and_never_replaced(tmp_path):
    written = []

    def write(file):
        time.sleep(0.1)
        written.append(file.write_text("kept"))

    with ThreadPoolExecutor(3) as executor:
        texts = list(executor.map(cache.read_kept, [tmp_path / "file"] * 3, [Path.read_text] * 3, [write] * 3))
    assert (texts, len(written)) == (["kept"] * 3, 1)


def test_a_cache_that_cannot_be_written_to_names_the_variable(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("EV_ENVS_CACHE_DIR", str(tmp_path / "file"))
    with pytest.raises(OSError, match="name another in EV_ENVS_CACHE_DIR"):
        cache.cache_dir.__wrapped__()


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


def test_a_kernel_whose_cache_is_cut_short_is_compiled_again(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from ev_envs.core.kernels import kernel\n@kernel\ndef twice(x): return 2 * x\nprint(twice(4))\n"
    )
    variables = os.environ | {"EV_ENVS_CACHE_DIR": str(tmp_path / "cache")}
    run = functools.partial(
        subprocess.run, [sys.executable, tmp_path / "mine.py"], env=variables, capture_output=True, text=True
    )
    run()
    for pattern in ("*.nbi", "*.nbc"):
        (file,) = (tmp_path / "cache").rglob(pattern)
        file.write_bytes(file.read_bytes()[:100])
        mended = run()
        assert (mended.stdout, "is damaged" in mended.stderr) == ("8\n", True)
    assert run().stderr == ""


def test_a_grid_whose_cache_is_cut_short_is_read_again(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "cache_dir", lambda: tmp_path)
    whole = grid._named_net.__wrapped__("case9")
    (file,) = tmp_path.glob("*.npz")
    file.write_bytes(file.read_bytes()[:300])
    with pytest.warns(UserWarning, match="is damaged"):
        assert np.array_equal(grid._named_net.__wrapped__("case9")["factors"], whole["factors"])


def test_without_the_compiler_every_id_plays_the_same_episode():
    program = """
import warnings, gymnasium, ev_envs
warnings.simplefilter("ignore")
returns = []
for env_id in ev_envs.ENV_IDS:
    env = gymnasium.make(env_id, n_evs=12)
    env.reset(seed=0)
    env.action_space.seed(0)
    returns.append(sum(env.step(env.action_space.sample())[1] for _ in range(12 if "Station" in env_id else 60)))
print(*returns)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    with warnings.catch_warnings():
        exec(program, compiled := {})
    assert list(map(float, printed.split())) == pytest.approx(compiled["returns"], rel=1e-6)
