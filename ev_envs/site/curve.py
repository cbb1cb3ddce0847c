"""The charge curve: above the knee, a battery's most power falls linearly, to 0 when it is full.

Charged as fast as it allows, a battery follows one path. `hours_at` and `energy_at` go between the stored energy and
the time along that path, counted from the knee, so the curve is integrated exactly within a slot.
"""

import math
from typing import NamedTuple

from ev_envs.core.kernels import kernel


class Curve(NamedTuple):
    """One battery at one charger."""

    charge_kw: float
    knee_kwh: float
    taper_kwh: float  # from the knee to full


@kernel
def curve_of(target_kwh: float, charge_kw: float, target_soc: float, knee_soc: float) -> Curve:
    """A battery's size follows from its target, which is the same share of every battery."""
    battery_kwh = target_kwh / target_soc
    return Curve(charge_kw, knee_soc * battery_kwh, (1 - knee_soc) * battery_kwh)


@kernel
def hours_at(curve: Curve, energy_kwh: float) -> float:
    """When the fastest charge has stored this energy; negative below the knee."""
    above_kwh = energy_kwh - curve.knee_kwh
    if above_kwh <= 0 or curve.taper_kwh == 0:
        return above_kwh / curve.charge_kw
    return -math.log(1 - above_kwh / curve.taper_kwh) * curve.taper_kwh / curve.charge_kw


@kernel
def energy_at(curve: Curve, hours: float) -> float:
    """The inverse of `hours_at`."""
    if hours <= 0 or curve.taper_kwh == 0:
        return curve.knee_kwh + hours * curve.charge_kw
    return curve.knee_kwh + curve.taper_kwh * (1 - math.exp(-hours * curve.charge_kw / curve.taper_kwh))
