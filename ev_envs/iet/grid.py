"""The transmission grid: its line limits, the aggregators' buses, and the prices it gives."""

import dataclasses
import functools
import importlib.metadata
from pathlib import Path
from typing import Any

import numpy as np

from ev_envs.core.cache import cache_dir, code_digest, read_kept
from ev_envs.iet import opf
from ev_envs.iet.config import IETConfig
from ev_envs.iet.network import LIMIT_MW, Network

PAPER_BUSES = (6, 13, 16, 27, 43, 57, 71, 83, 96, 114)  # the paper counts from 1, pandapower from 0

_NO_REAL_LIMIT_MW = 9900.0  # what the IEEE cases give a line whose rating is unknown
_LEAST_LIMIT_MW = 60.0
_LIMIT_MARGIN = 1.1


@dataclasses.dataclass(frozen=True)
class Grid:
    """A net with its aggregators. Buses and lines are in the order of pandapower's internal case."""

    network: Network
    factors: np.ndarray  # [constraint, bus]
    line_ends: np.ndarray  # [line, 2]
    coordinates: np.ndarray  # [bus, 2]
    aggregator_buses: tuple[int, ...]  # indices of `net.bus`, or a MATPOWER file's bus numbers
    aggregator_positions: np.ndarray

    @property
    def limit_mw(self) -> np.ndarray:
        """Each line's limit: the net's lines in service, then its transformers."""
        return self.network.limits[LIMIT_MW, 1:]

    def solve(self, base_load: np.ndarray, power_kw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The aggregators' LMPs per kWh and the cost an hour, for each base load share [case] and net power."""
        lmp, cost = opf.solve_many(self.network, np.array(base_load, np.float64), np.array(power_kw / 1000, order="C"))
        return lmp / 1000, cost

    def lmp_per_kwh(self, base_load: np.ndarray, power_kw: np.ndarray) -> np.ndarray:
        """The LMPs of `solve`, [case, aggregator]."""
        return self.solve(base_load, power_kw)[0]

    def base_lmp_per_kwh(self, base_load: np.ndarray) -> np.ndarray:
        """Their LMPs if they drew nothing."""
        levels, which = np.unique(base_load, return_inverse=True)
        return self.lmp_per_kwh(levels, np.zeros((levels.size, len(self.aggregator_buses))))[which]


def make_grid(config: IETConfig) -> Grid:
    """The grid that the options name."""
    is_name = isinstance(config.grid, str) and config.grid.isidentifier()
    net = _named_net(config.grid) if is_name else _read_net(config.grid)
    buses = config.aggregator_buses or _default_buses(net)
    position_of = dict(zip(net["bus_index"].tolist(), net["bus_position"].tolist(), strict=True))
    if missing := [bus for bus in buses if bus not in position_of]:
        raise ValueError(f"option aggregator_buses: the net has no connected bus {missing[0]}")
    positions = np.array([position_of[bus] for bus in buses])

    factors, rating_mw = net["factors"], net["rating_mw"]
    limit_mw = np.r_[0.0, np.where(rating_mw > 0, rating_mw, 1e9)]
    price_cap = np.r_[config.lost_load_price_per_mwh, np.full(rating_mw.size, config.overload_price_per_mwh)]
    network = Network(
        generators=net["generators"].copy(),
        generator_factors=factors[:, net["generator_bus"]].T.copy(),
        aggregator_factors=factors[:, positions].T.copy(),
        limits=np.array([limit_mw, price_cap, net["fixed_mw"], factors @ net["load_mw"]]),
    )
    if config.line_limits == "auto" and (limit_mw[1:] > 0.999 * _NO_REAL_LIMIT_MW).all():
        flow_mw = opf.idle_flow(network, 1.0)[1:]
        network.limits[LIMIT_MW, 1:] = np.maximum(_LEAST_LIMIT_MW, _LIMIT_MARGIN * np.abs(flow_mw))
    return Grid(network, factors, net["line_ends"], net["coordinates"], tuple(buses), positions)


def _default_buses(net: dict[str, np.ndarray]) -> tuple[int, ...]:
    """The paper's buses on the IEEE 118 system, else the ten with the most load."""
    first = int(net["bus_index"][0])  # pandapower counts from 0, MATPOWER from 1
    if net["line_ends"].shape[0] == 186 and np.array_equal(net["bus_index"], first + np.arange(118)):
        return tuple(first + bus for bus in PAPER_BUSES)
    load_mw = net["load_mw"][net["bus_position"]]
    largest = np.argsort(-load_mw, kind="stable")[: min(10, np.count_nonzero(load_mw > 0))]
    return tuple(sorted(net["bus_index"][largest].tolist()))


def _read_net(source: Any) -> dict[str, np.ndarray]:
    from ev_envs.iet.nets import read_net

    return read_net(source)


@functools.cache
def _named_net(name: str) -> dict[str, np.ndarray]:
    """One of pandapower's nets, kept on disk so that later runs need not import pandapower."""
    made_by = code_digest(Path(__file__).with_name("nets"), facts=importlib.metadata.version("pandapower"))
    path = cache_dir() / f"{name}-{made_by}.npz"
    return read_kept(path, _load_arrays, lambda file: np.savez(file, allow_pickle=False, **_read_net(name)))


def _load_arrays(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb") as file, np.load(file) as stored:
        return dict(stored)
