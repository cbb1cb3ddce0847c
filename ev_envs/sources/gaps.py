"""Fill the short holes in a series."""

import warnings

import numpy as np
import pandas as pd

from ev_envs.data.findings import DataWarning
from ev_envs.sources.windows import interval_of, local_times


def fill_gaps(option: str, table: pd.DataFrame, longest_hours: float) -> pd.DataFrame:
    """A table of one column, with a straight line across each hole of up to that length, and a warning.

    Such a hole at the start of the first day or at the end of the last takes the nearest value.
    """
    step = interval_of(table)
    days = pd.DatetimeIndex([table.index[0].date(), table.index[-1].date() + pd.Timedelta(days=1)])
    start, end = local_times(days, table.index.tz)
    times = pd.date_range(table.index[0] - (table.index[0] - start) // step * step, end, freq=step, inclusive="left")
    if not table.index.isin(times).all():
        raise ValueError(
            f"option {option}: its times are uneven, so its holes cannot be filled: resample the DataFrame"
        )
    values = table.iloc[:, 0].reindex(times)
    is_hole = values.isna()
    hole_rows = is_hole.groupby((~is_hole).cumsum()).transform("sum")
    is_filled = is_hole & (hole_rows * step <= pd.Timedelta(hours=longest_hours)) & (not is_hole.all())
    if not is_filled.any():
        return table
    warnings.warn(
        f"option {option}: {is_filled.sum() * step / pd.Timedelta(hours=1):g} missing hours are filled from their "
        f"neighbours, first at {is_filled.idxmax()}; filled_gap_hours sets the longest hole that is",
        DataWarning,
        stacklevel=2,
    )
    return values.where(~is_filled, values.interpolate(limit_direction="both")).astype(np.float64).to_frame()
