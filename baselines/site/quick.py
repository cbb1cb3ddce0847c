"""The LP of `model`, handed to HiGHS as a matrix."""

import numpy as np

from baselines.linear_program import LinearProgram
from baselines.site.equipment import Battery, Lending, Lines, depth_lines, resting_lines, shallow_damage
from baselines.site.model import Peak, Plan, Program


def solve_quickly(program: Program) -> Plan:
    """`model.solve`, with the exports and the stored energies substituted out. It leaves the wear's cost at 0.

    Of the tiers, it takes only those of the peaks that raise the charge.
    """
    demand, outlook, hours = program.demand, program.outlook, program.hours
    stay, period = program.stay, program.period
    other_kwh = outlook.other_kw * hours

    lp = LinearProgram("the site's LP")
    energy_cost = program.export_price_per_kwh[period] - program.unserved_price_per_kwh[stay]
    energy = lp.add_variables(energy_cost + program.waiting_cost_per_kwh, program.least_kwh, program.most_kwh)
    imported = lp.add_variables(program.import_price_per_kwh - program.export_price_per_kwh)

    needs = lp.add_rows(demand.need_kwh)
    lp.put(needs[stay], energy)
    room = lp.add_rows(program.room_kwh)
    lp.put(room[period], energy)
    meter = lp.add_rows(-other_kwh)
    lp.put(meter[period], energy)
    lp.put(meter, imported, -1)
    if program.has_curve or program.lenders.size:
        curve = lp.add_rows(program.curve_share * program.unfilled_kwh)
        later, earlier = _pairs_in_stays(program, np.flatnonzero(np.isfinite(program.unfilled_kwh)))
        lp.put(curve, energy)  # an entry's energy, and its curve's share of that of the earlier ones, fit the battery
        lp.put(curve[later], energy[earlier], program.curve_share[later])

    given = charged = discharged = np.zeros(0, int)
    if program.lending and program.lenders.size:
        given = _add_lending(lp, program, program.lending, energy, needs, curve)
        for rows in (room, meter):
            lp.put(rows[period[program.lenders]], given, -1)
    if outlook.battery:
        charged, discharged = _add_battery(lp, program, outlook.battery)
        for rows in (room, meter):
            lp.put(rows, charged)
            lp.put(rows, discharged, -1)
    kept = {}
    for reserve in program.reserves:
        kept[reserve.peak] = lp.add_variables(np.full(hours.size, -reserve.worth_per_kwh), 0.0, reserve.energy_kwh)
    if None in kept:
        lp.put(room, kept[None])
    peaks = [_add_peak(lp, program, peak, imported, kept.get(number)) for number, peak in enumerate(outlook.peaks)]

    fixed_cost = program.unserved_price_per_kwh @ demand.need_kwh + program.export_price_per_kwh @ other_kwh
    fixed_cost += program.chord_cost - sum(peak.charge_per_kw * peak.paid_kw for peak in outlook.peaks)
    solution = lp.solve(fixed_cost, presolve="off")  # it takes longer than it saves
    values = solution.values
    energy_kwh = values[energy]
    energy_kwh[program.lenders] -= values[given]
    storage_kwh = values[charged] - values[discharged] if outlook.battery else np.zeros(hours.size)
    return Plan(solution.cost, energy_kwh, values[peaks], values[given], storage_kwh)


def _add_peak(lp: LinearProgram, program: Program, peak: Peak, imported: np.ndarray, kept: np.ndarray | None) -> int:
    """The variable of its kW."""
    (peak_kw,) = lp.add_variables([peak.charge_per_kw], peak.paid_kw)
    under_peak = lp.add_rows(np.where(peak.inside[program.first_in_window], -program.window_kwh, np.inf))
    lp.put(under_peak, peak_kw, -program.window_hours)
    lp.put(under_peak[program.window], imported)
    if kept is not None:
        lp.put(under_peak[program.window], kept)
    for above_kw, extra_per_kw in peak.tiers:
        if extra_per_kw > 0:
            under_tier = lp.add_rows([max(above_kw, peak.paid_kw)])
            lp.put(under_tier, peak_kw)
            lp.put(under_tier, lp.add_variables([extra_per_kw]), -1)
    return peak_kw


def _pairs_in_stays(program: Program, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each of the entries with each earlier one of its stay."""
    n_earlier = entries - np.searchsorted(program.stay, program.stay[entries])
    later = np.repeat(entries, n_earlier)
    steps_back = 1 + np.arange(later.size) - np.repeat(n_earlier.cumsum() - n_earlier, n_earlier)
    return later, later - steps_back


def _add_lending(
    lp: LinearProgram, program: Program, lending: Lending, energy: np.ndarray, needs: np.ndarray, curve: np.ndarray
) -> np.ndarray:
    """The variables of what the lenders give."""
    lenders, demand, loss = program.lenders, program.demand, 1 / lending.efficiency
    stay = program.stay[lenders]
    wear_per_kwh = shallow_damage() * lending.replacement_price_per_kwh
    cost_per_kwh = program.unserved_price_per_kwh[stay] - program.waiting_cost_per_kwh[lenders] + wear_per_kwh
    earned_per_kwh = program.export_price_per_kwh[program.period[lenders]]
    given = lp.add_variables(cost_per_kwh * loss - earned_per_kwh, 0.0, program.most_given_kwh)
    lp.put(needs[stay], given, -loss)

    later, earlier = np.searchsorted(lenders, _pairs_in_stays(program, lenders))
    lp.put(curve[lenders[later]], given[earlier], -loss * program.curve_share[lenders[later]])
    gain = lp.add_rows(demand.need_kwh[stay], -lending.spare_kwh[stay])
    for rows, entries in ((gain, np.arange(lenders.size)), (gain[later], earlier)):
        lp.put(rows, energy[lenders[entries]])
        lp.put(rows, given[entries], -loss)

    stays, own = np.unique(stay, return_inverse=True)
    battery_kwh = demand.battery_kwh[stays]
    depth = lp.add_variables(np.zeros(stays.size))
    under_depth = lp.add_rows(-lending.lent_kwh[stays])
    lp.put(under_depth[own], given, loss)
    lp.put(under_depth, depth, -battery_kwh)
    _add_lines(lp, depth_lines(), depth, battery_kwh * lending.replacement_price_per_kwh)
    return given


def _add_battery(lp: LinearProgram, program: Program, battery: Battery) -> tuple[np.ndarray, np.ndarray]:
    """The variables of what it takes from the meter, and of what it gives."""
    limits, hours, export_price = battery.limits, program.hours, program.export_price_per_kwh
    gain_per_kwh, loss_per_kwh = limits.efficiency / limits.most_kwh, 1 / (limits.efficiency * limits.most_kwh)
    wear_per_kwh = shallow_damage() * loss_per_kwh * limits.replacement_cost
    charged = lp.add_variables(export_price, 0.0, limits.power_kw * hours)
    given = lp.add_variables(wear_per_kwh - export_price, 0.0, limits.power_kw * hours)
    nothing, is_first = np.zeros(hours.size), np.arange(hours.size) == 0

    soc = lp.add_variables(nothing, limits.least_kwh / limits.most_kwh, 1.0)
    first_soc = is_first * battery.stored_kwh / limits.most_kwh
    balance = lp.add_rows(first_soc, first_soc)
    lp.put(balance, soc)
    lp.put(balance[1:], soc[:-1], -1)
    fall, (day, later) = lp.add_variables(nothing), battery.days(program.outlook.edges)
    falling = lp.add_rows(is_first * -battery.fall)
    lp.put(falling, fall, -1)
    lp.put(falling[later], fall[later - 1])
    for rows in (balance, falling):
        lp.put(rows, charged, -gain_per_kwh)
        lp.put(rows, given, loss_per_kwh)

    days = np.arange(day[-1] + 1)
    depth = lp.add_variables(np.zeros(days.size), (days == 0) * battery.depth)
    under_depth = lp.add_rows(nothing)
    lp.put(under_depth, fall)
    lp.put(under_depth, depth[day], -1)
    _add_lines(lp, depth_lines(), depth, np.full(days.size, limits.replacement_cost))
    _add_lines(lp, resting_lines(), soc, limits.replacement_cost * hours / 24)

    (missing,), at_end = lp.add_variables([battery.buyback_price_per_kwh]), lp.add_rows([-limits.start_kwh])
    lp.put(at_end, soc[-1], -limits.most_kwh)
    lp.put(at_end, missing, -1)
    return charged, given


def _add_lines(lp: LinearProgram, lines: Lines, variables: np.ndarray, weights: np.ndarray) -> None:
    """Add to the cost the highest of the lines at each variable, times its weight."""
    scale = lines.slopes.max()
    highest = lp.add_variables(weights * scale, -np.inf)
    for slope, offset in zip(*lines, strict=True):
        under = lp.add_rows(np.full(variables.size, -offset / scale))
        lp.put(under, variables, slope / scale)
        lp.put(under, highest, -1)
