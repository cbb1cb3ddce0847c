"""Which days of the user's data an env can draw, so that training and test days can be kept apart."""

from typing import Any

from ev_envs.core.config import Config

_DATES_OF = {"real_time_prices": "dates", "sessions": "session_dates", "base_load": "base_load_dates"}


def periods(config: Config) -> dict[str, list[str]]:
    """For each option that names dated data, the first and the last day in use, as `2025-05-01`."""
    found = {}
    for option, own_dates in _DATES_OF.items():
        source = getattr(config, option, None)
        if source is None or not (span := _span(option, source)):
            continue
        if dates := getattr(config, own_dates, None) or config.dates:
            span = [max(span[0], str(dates[0])), min(span[1], str(dates[1]))]
        found[option] = span
    return found


def _span(option: str, source: Any) -> list[str] | None:
    """`None` for a day without a date."""
    if isinstance(source, tuple) and isinstance(source[0], float):
        return None
    from ev_envs.data import read_sessions  # pandas is slow to import
    from ev_envs.sources.tables import load_table, price_table, read_option
    from ev_envs.sources.typical_days import is_undated

    if option == "sessions":
        times = read_option(option, source, read_sessions).arrival
    else:
        table = load_table(source) if option == "base_load" else price_table(option, source)
        if is_undated(table):
            return None
        times = table.index
    return [str(times.min().date()), str(times.max().date())]
