"""Steps a second alone and in batches, on the interfaces that learners should use, and those of Chargax."""

import contextlib
import functools
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from benchmarks.figures import in_turns, with_range
from benchmarks.pages import ROOT
from benchmarks.steps import Player

_SITE, _STREET = "ev_envs:EVChargingSite-v1", "ev_envs:EVFeeder-v0"
_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "The site with 6 chargers and `vehicle`": (_SITE, {"n_evs": 6, "control": "vehicle"}),
    "The site's defaults": (_SITE, {}),
    "The site with `priority` and `full`": (_SITE, {"control": "priority", "observation": "full"}),
    "The street with `vehicle` and `full`": (_STREET, {"control": "vehicle", "observation": "full"}),
    "The parking lots' defaults": ("ev_envs:EVParkingLot-v0", {}),
}
_SIZES = {"Alone": 1, "Batch of 64": 64, "Batch of 1,024": 1024}

_CHARGAX_PYTHON = ROOT / ".venv-chargax" / "bin" / "python"
_CHARGAX_PROGRAM = """
import functools, sys, jax
from chargax import Chargax, ChargingStation
env = Chargax(station=ChargingStation.init_default_station())

def step(state, given):
    result, state = jax.vmap(env.step)(given[0], state, given[1])
    return state, (result.observation, result.reward)

@functools.cache
def player(n_rows):
    keys = jax.random.split(jax.random.key(0), (env.max_episode_steps, n_rows))
    actions = jax.jit(jax.vmap(jax.vmap(env.sample_action)))(keys)
    _, state = jax.jit(jax.vmap(env.reset))(keys[0])
    return functools.partial(jax.jit(functools.partial(jax.lax.scan, step)), state, (keys, actions))

for line in sys.stdin:
    jax.block_until_ready(player(int(line))())
    print(int(line) * env.max_episode_steps, flush=True)
"""


class _ChargaxPlayer(Player):
    """Has Chargax's process play an episode in each row, as one compiled loop, which is its quickest way."""

    def __init__(self, process: Any, n_rows: int) -> None:
        self._process, self._n_rows, self.n_steps = process, n_rows, []

    def __call__(self) -> None:
        print(self._n_rows, file=self._process.stdin, flush=True)
        self.n_steps.append(int(self._process.stdout.readline()))


def _player(env_id: str, options: dict[str, Any], n_rows: int) -> Player:
    env = gymnasium.make(env_id, **options) if n_rows == 1 else gymnasium.make_vec(env_id, n_rows, **options)
    return Player(env, 2880 * min(n_rows, 6))


def measure() -> Iterator[dict[str, str]]:
    makers: dict[str, Any] = {name: functools.partial(_player, *case) for name, case in _CASES.items()}
    players: dict[Any, Player] = {"CartPole": Player(gymnasium.make("CartPole-v1"), 20_000)}
    with contextlib.ExitStack() as stack:
        if _CHARGAX_PYTHON.exists():
            command = [str(_CHARGAX_PYTHON), "-W", "ignore", "-c", _CHARGAX_PROGRAM]
            process = stack.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            )
            makers = {"Chargax 0.3.6, its 6 chargers": functools.partial(_ChargaxPlayer, process), **makers}
        else:
            print(f"Chargax's row is left out, because there is no {_CHARGAX_PYTHON}", file=sys.stderr)
        players |= {(name, size): make(n_rows) for name, make in makers.items() for size, n_rows in _SIZES.items()}
        timings = in_turns(players)
    rates = {key: player.rates(timings[key]) for key, player in players.items()}
    for name in makers:
        yield {"Case": name} | {size: _cell(rates[name, size], rates["CartPole"]) for size in _SIZES}


def _cell(rates: np.ndarray, of_cart_pole: np.ndarray) -> str:
    return f"{with_range(rates / of_cart_pole)}; {np.median(rates) / 1000:,.0f}k"
