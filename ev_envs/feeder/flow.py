"""The three-phase power flow of a radial grid, by sweeps from its ends to the busbar and back, and its limits."""

import math
from typing import NamedTuple

import numpy as np

from ev_envs.core.kernels import kernel
from ev_envs.feeder.grid import IDLE_CURRENT, N_PHASES, OPEN_VOLTAGE, TURN, UPPER_IMPEDANCE, Grid

PHASORS = np.exp(-2j * np.pi * np.arange(N_PHASES) / N_PHASES)

# The tables [phase, real or imaginary part, node] of a flow's `phasors`. With the nodes last, a pass over them runs as
# vector instructions. A load is in kVA.
LOAD, VOLTAGE = range(2)
_CURRENT, _NEW_VOLTAGE = range(2)  # those of its scratch space, `work`
VOLTAGE_PU, CURRENT_KW = range(2)  # the tables [node, phase] of its `sizes`

_TOLERANCE_PU = 2e-5
_MOST_SWEEPS = 60
_COLLAPSED_PU = 0.2
_BLACKOUT_EXCESS = 10  # times the load, which is more than any flow that has a solution can pass the limits by


class Limits(NamedTuple):
    """Of the config."""

    least_voltage_pu: float
    most_voltage_pu: float
    most_loading: float


class Flow(NamedTuple):
    """Totals of one solved slot. Loadings are shares of the rating."""

    loss_kw: float
    excess_kw: float
    lowest_voltage_pu: float
    highest_voltage_pu: float
    transformer_loading: float
    line_loading: float  # the highest


def make_phasors(grid: Grid, *batch: int) -> np.ndarray:
    """Empty `phasors` or `work`."""
    return np.zeros((*batch, 2, N_PHASES, 2, grid.parent.size))


def loads_of(phasors: np.ndarray) -> np.ndarray:
    """The complex loads [node, phase]."""
    return (phasors[LOAD, :, 0] + 1j * phasors[LOAD, :, 1]).T


@kernel
def get(table: np.ndarray, phase: int, node: int) -> complex:
    """An entry of one of the `phasors`."""
    return complex(table[phase, 0, np.uint64(node)], table[phase, 1, np.uint64(node)])


@kernel
def put(table: np.ndarray, phase: int, node: int, value: complex) -> None:
    """Write one."""
    table[phase, 0, np.uint64(node)], table[phase, 1, np.uint64(node)] = value.real, value.imag


@kernel
def start_flat(grid: Grid, phasors: np.ndarray) -> None:
    """The voltages without any load."""
    for phase in range(N_PHASES):
        for node in range(grid.parent.size):
            put(phasors[VOLTAGE], phase, node, grid.source[OPEN_VOLTAGE] * PHASORS[phase])


@kernel
def solve_flow(
    grid: Grid, limits: Limits, phasors: np.ndarray, work: np.ndarray, sizes: np.ndarray, worst_kw: np.ndarray
) -> Flow:
    """From the loads and the last voltages in `phasors`. `worst_kw` [feeder, 2, phase] is scratch space too.

    A flow with no solution is a blackout: every voltage is 0.
    """
    for _ in range(_MOST_SWEEPS):
        _sum_currents(grid, phasors, work[_CURRENT])
        _drop_voltages(grid, work[_CURRENT], work[_NEW_VOLTAGE])
        n_moved, n_collapsed = _renew(phasors[VOLTAGE], work[_NEW_VOLTAGE])
        if n_collapsed:
            break
        if not n_moved:
            loss_kw = _measure(grid, phasors[VOLTAGE], work[_CURRENT], sizes)
            return _judge(grid, limits, loss_kw, sizes, worst_kw)
    load_kva = 0.0
    for phase in range(N_PHASES):
        for node in range(grid.parent.size):
            load_kva += abs(get(phasors[LOAD], phase, node))
    start_flat(grid, phasors)
    sizes[:] = 0.0
    return Flow(0.0, _BLACKOUT_EXCESS * load_kva, 0.0, 0.0, load_kva / (N_PHASES * grid.rating_kw[0]), 0.0)


@kernel
def _square(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _sum_currents(grid: Grid, phasors: np.ndarray, current: np.ndarray) -> None:
    """Each branch carries the current of all the loads beyond it."""
    n_nodes, load = grid.parent.size, phasors[LOAD]
    for phase in range(N_PHASES):
        for node in range(n_nodes):
            voltage = get(phasors[VOLTAGE], phase, node)
            put(current, phase, node, scaled(get(load, phase, node).conjugate() * voltage, 1 / _square(voltage)))
    for node in range(n_nodes - 1, 0, -1):
        parent = grid.parent[node]
        for phase in range(N_PHASES):
            put(current, phase, parent, get(current, phase, parent) + get(current, phase, node))


@kernel
def scaled(value: complex, factor: float) -> complex:
    """Half the work of `value * factor`, in which numba makes the factor complex first."""
    return complex(value.real * factor, value.imag * factor)


@kernel
def _neutral(current: np.ndarray, node: int) -> complex:
    return get(current, 0, node) + get(current, 1, node) + get(current, 2, node)


@kernel
def _sequences(current: np.ndarray) -> tuple[complex, complex]:
    """The positive and the negative one of the transformer's currents."""
    positive = negative = 0j
    for phase in range(N_PHASES):
        positive += get(current, phase, 0) * PHASORS[phase].conjugate()
        negative += get(current, phase, 0) * PHASORS[phase]
    return positive * (1 / N_PHASES), negative * (1 / N_PHASES)


@kernel
def _drop_voltages(grid: Grid, current: np.ndarray, new: np.ndarray) -> None:
    """Write the new voltages: first each branch's own drop, and then their sums from the busbar outwards."""
    for node in range(grid.parent.size):
        shared_drop, impedance = grid.coupling[node] * _neutral(current, node), grid.impedance[node]
        for phase in range(N_PHASES):
            put(new, phase, node, shared_drop + impedance * get(current, phase, node))
    upper_drop = grid.source[UPPER_IMPEDANCE] * _sequences(current)[1]
    for phase in range(N_PHASES):
        source = grid.source[OPEN_VOLTAGE] * PHASORS[phase] - upper_drop * PHASORS[phase].conjugate()
        put(new, phase, 0, source - get(new, phase, 0))
    for node in range(1, grid.parent.size):
        parent = grid.parent[node]
        for phase in range(N_PHASES):
            put(new, phase, node, get(new, phase, parent) - get(new, phase, node))


@kernel
def _renew(voltage: np.ndarray, new: np.ndarray) -> tuple[int, int]:
    """Take the new voltages over. Returns how many have moved by more than the tolerance, and how many collapsed."""
    n_moved = n_collapsed = 0
    for phase in range(N_PHASES):
        for node in range(voltage.shape[-1]):
            value = get(new, phase, node)
            n_moved += _square(value - get(voltage, phase, node)) >= _TOLERANCE_PU**2
            n_collapsed += not _square(value) > _COLLAPSED_PU**2
            put(voltage, phase, node, value)
    return n_moved, n_collapsed


@kernel
def _judge(grid: Grid, limits: Limits, loss_kw: float, sizes: np.ndarray, worst_kw: np.ndarray) -> Flow:
    """The excess is the worst of `beyond_limits_kw` for each feeder, kind and phase, added up."""
    worst_kw[:] = 0.0
    lowest, highest, line_loading = math.inf, 0.0, 0.0
    for node in range(grid.parent.size):
        voltage_pu, current_kw = sizes[VOLTAGE_PU, node], sizes[CURRENT_KW, node]
        low, high = min(voltage_pu[0], voltage_pu[1], voltage_pu[2]), max(voltage_pu[0], voltage_pu[1], voltage_pu[2])
        lowest, highest = min(lowest, low), max(highest, high)
        largest_kw = max(current_kw[0], current_kw[1], current_kw[2])
        if node and largest_kw > line_loading * grid.rating_kw[node]:
            line_loading = largest_kw / grid.rating_kw[node]
        most_kw = limits.most_loading * grid.allowed_kw[node]
        if low >= limits.least_voltage_pu and high <= limits.most_voltage_pu and largest_kw <= most_kw:
            continue
        worst = worst_kw[grid.feeder[node]]
        for phase in range(N_PHASES):
            beyond_pu = max(limits.least_voltage_pu - voltage_pu[phase], voltage_pu[phase] - limits.most_voltage_pu)
            worst[VOLTAGE_PU, phase] = max(worst[VOLTAGE_PU, phase], beyond_pu * grid.kw_per_pu[node])
            worst[CURRENT_KW, phase] = max(worst[CURRENT_KW, phase], current_kw[phase] - most_kw)
    transformer_kw = max(sizes[CURRENT_KW, 0, 0], sizes[CURRENT_KW, 0, 1], sizes[CURRENT_KW, 0, 2])
    return Flow(loss_kw, worst_kw.sum(), lowest, highest, transformer_kw / grid.rating_kw[0], line_loading)


@kernel
def _measure(grid: Grid, voltage: np.ndarray, current: np.ndarray, sizes: np.ndarray) -> float:
    """Write the sizes, and return the losses. A transformer is as loaded as the worse of its two sides."""
    loss_kw = 0.0
    for node in range(grid.parent.size):
        loss_kw += grid.coupling[node].real * _square(_neutral(current, node))
        for phase in range(N_PHASES):
            loss_kw += grid.impedance[node].real * _square(get(current, phase, node))
    for phase in range(N_PHASES):
        for node in range(grid.parent.size):
            sizes[VOLTAGE_PU, node, phase] = _square(get(voltage, phase, node))
        for node in range(grid.parent.size):
            sizes[CURRENT_KW, node, phase] = _square(get(current, phase, node))
    squares = sizes.flat
    for i in range(sizes.size):  # on their own, the roots run as vector instructions
        squares[i] = math.sqrt(squares[i])
    positive, negative = _sequences(current)
    for phase in range(N_PHASES):
        turn = grid.source[TURN] * PHASORS[phase]
        upper_kw = abs((positive + grid.source[IDLE_CURRENT]) * turn + negative * turn.conjugate())
        sizes[CURRENT_KW, 0, phase] = max(sizes[CURRENT_KW, 0, phase], upper_kw)
    return loss_kw


def beyond_limits_kw(grid: Grid, limits: Limits, sizes: np.ndarray) -> np.ndarray:
    """[..., 3, node, phase]: how far each voltage is too low and too high, and each current too high, in kW.

    A voltage counts as the load at its own node and phase that would mend it.
    """
    voltage_pu, current_kw = sizes[..., VOLTAGE_PU, :, :], sizes[..., CURRENT_KW, :, :]
    too_low = (limits.least_voltage_pu - voltage_pu) * grid.kw_per_pu[:, None]
    too_high = (voltage_pu - limits.most_voltage_pu) * grid.kw_per_pu[:, None]
    return np.stack([too_low, too_high, current_kw - limits.most_loading * grid.allowed_kw[:, None]], axis=-3)


def flow_sizes(grid: Grid, loads_kva: np.ndarray) -> np.ndarray:
    """For a policy: [case, `VOLTAGE_PU` or `CURRENT_KW`, node, phase] of complex loads [case, node, phase]."""
    phasors, work = make_phasors(grid, 2)
    sizes = np.zeros((len(loads_kva), 2, *loads_kva.shape[1:]))
    worst_kw = np.zeros((grid.n_feeders, 2, N_PHASES))
    start_flat(grid, phasors)
    for case_kva, case_sizes in zip(loads_kva, sizes, strict=True):
        phasors[LOAD, :, 0], phasors[LOAD, :, 1] = case_kva.real.T, case_kva.imag.T
        solve_flow(grid, Limits(0.0, math.inf, math.inf), phasors, work, case_sizes, worst_kw)
    return sizes
