"""A radial low-voltage grid as arrays.

A voltage is per unit, and a current is in kW of one phase at 1 pu. So an impedance is in pu for each such kW.
"""

import functools
import importlib.metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ev_envs.core.cache import cache_dir, code_digest, read_kept

N_PHASES = 3
ALL_PHASES = -1


class Grid(NamedTuple):
    """Node 0 is the busbar, and its branch is the transformer. Each other node's branch comes from an earlier node."""

    parent: np.ndarray  # [node]
    feeder: np.ndarray  # [node]: 0 for the busbar, and else which of the lines from it leads there, from 1
    impedance: np.ndarray  # [node] of its branch, in the positive sequence
    coupling: np.ndarray  # [node]: what the sum of the phases' currents adds to each one's drop
    rating_kw: np.ndarray  # [node]: the rated current of its branch; infinite for a switch
    kw_per_pu: np.ndarray  # [node]: how much less load on one phase raises its voltage by 1 pu
    source: np.ndarray  # the columns below
    house_node: np.ndarray  # [house]
    house_phase: np.ndarray  # [house]: the one that it is on, or `ALL_PHASES`
    panels_kwp: np.ndarray  # [node, phase] of the net's own generators
    bus: np.ndarray  # [node]: its index in the pandapower net
    line: np.ndarray  # [node]: that of its branch, or -1
    distance_km: np.ndarray  # [node] from the busbar

    @property
    def n_feeders(self) -> int:
        """With the busbar as one."""
        return int(self.feeder.max()) + 1

    def copy(self) -> "Grid":
        return Grid(*(field.copy() for field in self))


# Of `Grid.source`: the voltage without load, the upper grid's impedance in the negative sequence, and what turns a
# current of the positive sequence into that on the transformer's other side, with what flows there without load.
OPEN_VOLTAGE, UPPER_IMPEDANCE, TURN, IDLE_CURRENT = range(4)


def open_grid(source: Any) -> Grid:
    """The option `grid`. Importing pandapower takes seconds, so a net that it has by name is kept on the disk."""
    if isinstance(source, str) and source.isidentifier() and not Path(source).is_file():
        return _named_grid(source).copy()
    return _read(source)


@functools.cache
def _named_grid(name: str) -> Grid:
    made_by = code_digest(Path(__file__).with_name("nets"), facts=importlib.metadata.version("pandapower"))
    path = cache_dir() / "feeders" / f"{name}-{made_by}.npz"
    return read_kept(path, _load, lambda file: np.savez(file, **_read(name)._asdict()))


def _load(path: Path) -> Grid:
    with np.load(path, allow_pickle=False) as stored:
        return Grid(**stored)


def _read(source: Any) -> Grid:
    from ev_envs.feeder.nets import read_net

    return Grid(**read_net(source))
