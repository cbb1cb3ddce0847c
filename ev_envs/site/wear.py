"""How a battery ages, after Schmalstieg and others, *A holistic aging model for Li(NiMnCo)O2 based 18650 lithium-ion
batteries* (2014), at 25 degrees Celsius.

Resting takes capacity with the time to the power of 3/4, and cycling with the root of the charge that has passed. So
losses do not add up, but their powers do. Such a power is a *damage*: the share of a life that its cause uses.
"""

import math

import numpy as np

from ev_envs.core.kernels import kernel

END_OF_LIFE_LOSS = 0.2  # of the capacity

# The paper's cell: its voltage at rest, from empty to full in tenths, and its size.
_VOLTS = np.array([3.331, 3.491, 3.581, 3.627, 3.655, 3.697, 3.775, 3.869, 3.965, 4.073, 4.162])
_CELL_AH = 2.15
_HEAT_FACTOR = 1e6 * math.exp(-6976 / 298.15)
_GENTLEST_VOLTS = 3.667
_DAMAGE_A_CYCLE = 2 * _CELL_AH / END_OF_LIFE_LOSS**2  # times the square of the rate; the charge passes out and in


@kernel
def _volts_at(soc: float) -> float:
    tenths = min(max(soc, 0.0), 1.0) * 10
    below = min(int(tenths), 9)
    return _VOLTS[below] + (tenths - below) * (_VOLTS[below + 1] - _VOLTS[below])


@kernel
def resting_damage(soc: float, days: float) -> float:
    """Of some time at a state of charge."""
    rate = (7.543 * _volts_at(soc) - 23.75) * _HEAT_FACTOR
    return (rate / END_OF_LIFE_LOSS) ** (4 / 3) * days


@kernel
def cycling_damage(discharged: float, depth: float, mean_soc: float) -> float:
    """Of discharging, with the charging that makes up for it. The first two are shares of the capacity."""
    return _damage_at(discharged, depth, _volts_at(mean_soc))


@kernel
def _damage_at(discharged: float, depth: float, mean_volts: float) -> float:
    rate = 7.348e-3 * (mean_volts - _GENTLEST_VOLTS) ** 2 + 7.6e-4 + 4.081e-3 * depth
    return rate**2 * discharged * _DAMAGE_A_CYCLE


def least_cycling_damage(discharged: float, depth: float) -> float:
    """`cycling_damage` at the state of charge that is best for it."""
    return _damage_at(float(discharged), float(depth), _GENTLEST_VOLTS)


def capacity_loss(resting: float, cycling: float) -> float:
    """The share of its capacity that a new battery has lost after these damages."""
    return END_OF_LIFE_LOSS * (resting**0.75 + cycling**0.5)
