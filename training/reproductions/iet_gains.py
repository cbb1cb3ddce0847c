"""What the paper's gains from trading and from LMP iteration would take: one stand-in or reading changed at a time."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from baselines.episode import make_env, play_on
from baselines.iet.heuristic import Heuristic, NoLMP, NoTrade
from baselines.iet.printed import Relaxed, Unbalanced, profit_before_energy
from baselines.policy import Policy
from ev_envs.iet.config import IETConfig

_ID = "EVAggIET-v0"
_PAPER = IETConfig.from_options({})
_NODE_OFFSETS = np.array([-1, 1, -0.5, 0.5, 0, 0, 0.5, -0.5, 1, -1])  # each kind of fleet has cheap and dear nodes

# (9) and (13) use the charging efficiency both ways. In metered energy that is a larger battery without losses, and
# the fee on its change is then the fee on metered power of (2).
PRINTED_BATTERIES = {
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
    "battery_kwh": tuple(kwh / _PAPER.charge_efficiency for kwh in _PAPER.battery_kwh),
    "use_kwh_per_mile": tuple(kwh / _PAPER.charge_efficiency for kwh in _PAPER.use_kwh_per_mile),
}


class Profits(NamedTuple):
    """Mean profits in dollars. The last two are of `Unbalanced`, by the books of (2) and of (20)."""

    no_trade: float
    mpc: float
    unbalanced_2: float
    unbalanced_20: float


@dataclasses.dataclass(frozen=True)
class Study:
    """Episodes in which `n_evs` simulated vehicles stand for the paper's fleet."""

    n_evs: int
    n_slots: int
    n_seeds: int

    def trading(self, options: Mapping[str, Any], node_spread: float = 0.0) -> Profits:
        """`node_spread` moves each aggregator's prices up or down by up to that share, for the whole episode."""
        episodes = []
        for seed in range(self.n_seeds):
            no_trade, mpc = (
                self._play(policy, seed, options, node_spread)["profit"] for policy in (NoTrade(), Heuristic())
            )
            unbalanced = Unbalanced()
            by_2 = profit_before_energy(self._play(unbalanced, seed, options, node_spread)) - unbalanced.energy_cost
            episodes.append((no_trade, mpc, by_2, by_2 - unbalanced.trade_cost))
        return Profits(*np.mean(episodes, axis=0))

    def congestion(self, fleets: float) -> tuple[float, float]:
        """The mean profits of `no-lmp` and `mpc` with so many times the paper's fleet."""
        options = {"ev_weight": fleets * _PAPER.n_evs / self.n_evs}
        return self._mean_profit(NoLMP(), options), self._mean_profit(Heuristic(), options)

    def relaxed_over_mpc(self) -> float:
        """The ratio of the paper's own bound to the profit of `mpc`."""
        relaxed = Relaxed()
        profits = []
        for seed in range(self.n_seeds):
            metrics = self._play(relaxed, seed, {})
            profits.append(profit_before_energy(metrics) - relaxed.energy_cost)
        return float(np.mean(profits)) / self._mean_profit(Heuristic(), {})

    def _mean_profit(self, policy: Policy, options: Mapping[str, Any]) -> float:
        return float(np.mean([self._play(policy, seed, options)["profit"] for seed in range(self.n_seeds)]))

    def _play(
        self, policy: Policy, seed: int, options: Mapping[str, Any], node_spread: float = 0.0
    ) -> dict[str, float]:
        size = {"n_evs": self.n_evs, "ev_weight": _PAPER.n_evs / self.n_evs, "n_slots": self.n_slots}
        env = make_env(_ID, policy, {**size, **options})
        env.reset(seed=seed)
        factor = 1 + node_spread * _NODE_OFFSETS
        prices = {name: factor * getattr(env.scenario, name) for name in ("day_ahead_price", "real_time_price")}
        observation, _ = env.reset(options={"scenario": dataclasses.replace(env.scenario, **prices)})
        *_, last = play_on(env, policy, seed, observation)
        return last.info["metrics"]
