"""The LP of `model`, handed to HiGHS as a matrix: for one slot's plan, cvxpy would take longer than the solver."""

import highspy
import numpy as np
from scipy.sparse import coo_array

from baselines.site.model import Plan, Program


class _Rows:
    """Constraints `matrix @ variables <= upper`, gathered block by block."""

    def __init__(self) -> None:
        self.count = 0
        self.upper: list[np.ndarray] = []
        self._entries: list[tuple[np.ndarray, ...]] = []

    def add(self, upper: np.ndarray) -> np.ndarray:
        """New rows; returns their numbers."""
        self.upper.append(upper)
        self.count += upper.size
        return np.arange(self.count - upper.size, self.count)

    def put(self, rows: np.ndarray, columns: np.ndarray | int, values: np.ndarray | float) -> None:
        self._entries.append((rows, np.full(rows.size, columns), np.full(rows.size, values, float)))

    def matrix(self, n_columns: int) -> coo_array:
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        return coo_array((values, (rows, columns)), (self.count, n_columns))


def solve_quickly(program: Program) -> Plan:
    """`model.solve`, with the exports and the stored energies substituted out."""
    demand, outlook, hours = program.demand, program.outlook, program.hours
    stay, period = program.stay, program.period
    energy = np.arange(stay.size)
    imported = stay.size + np.arange(hours.size)
    peak = stay.size + hours.size
    other_kwh = outlook.other_kw * hours

    rows = _Rows()
    rows.put(rows.add(demand.need_kwh)[stay], energy, 1)
    rows.put(rows.add(program.room_kwh)[period], energy, 1)
    meter = rows.add(-other_kwh)
    rows.put(meter[period], energy, 1)
    rows.put(meter, imported, -1)
    under_peak = rows.add(np.zeros(hours.size))
    rows.put(under_peak, imported, 1)
    rows.put(under_peak, peak, -hours)
    _add_curve(rows, program)

    energy_cost = outlook.export_price_per_kwh[period] - program.unserved_price_per_kwh[stay]
    import_cost = outlook.import_price_per_kwh - outlook.export_price_per_kwh
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = peak + 1, rows.count
    lp.col_cost_ = np.r_[energy_cost + program.waiting_cost_per_kwh, import_cost, outlook.demand_charge_per_kw]
    lp.offset_ = (
        program.unserved_price_per_kwh @ demand.need_kwh
        + outlook.export_price_per_kwh @ other_kwh
        - outlook.demand_charge_per_kw * outlook.paid_peak_kw
    )
    lp.col_lower_ = np.r_[program.least_kwh, np.zeros(hours.size), outlook.paid_peak_kw]
    lp.col_upper_ = np.r_[program.most_kwh, np.full(hours.size + 1, np.inf)]
    lp.row_lower_, lp.row_upper_ = np.full(rows.count, -np.inf), np.concatenate(rows.upper)
    matrix = rows.matrix(peak + 1).tocsc()
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data

    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("presolve", "off")  # it takes longer than it saves
    solver.passModel(lp)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended the site's LP as {solver.getModelStatus().name}")
    values = np.array(solver.getSolution().col_value)
    return Plan(solver.getObjectiveValue(), values[energy], float(values[peak]))


def _add_curve(rows: _Rows, program: Program) -> None:
    """An entry's energy, and its curve's share of that of the stay's earlier entries, fit in the battery."""
    entry = np.arange(program.stay.size)
    n_earlier = entry - np.maximum.accumulate(np.where(program.is_first, entry, 0))
    curve = rows.add(program.curve_share * program.unfilled_kwh)
    rows.put(curve, entry, 1)
    later = np.repeat(entry, n_earlier)
    steps_back = 1 + np.arange(later.size) - (n_earlier.cumsum() - n_earlier)[later]
    rows.put(curve[later], later - steps_back, program.curve_share[later])
