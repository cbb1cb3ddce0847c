"""Green Button, the XML in which North American utilities give out a meter's readings."""

from xml.etree.ElementTree import Element

import pandas as pd

from ev_envs.data.findings import NothingToReadError
from ev_envs.data.formats.headers import plain_numbers

_WATT_HOURS = "72"  # the standard's code for that unit
_FLOWS = {"0": "import", "1": "import", "19": "export", "4": "net"}  # by its codes of directions
_HOUR = 3600
_LATEST_START = 7e9  # seconds from 1970
_MOST_POWER_OF_TEN = 12


def read_green_button(root: Element) -> pd.DataFrame:
    """A row for each reading of electric energy: `start (UTC)`, `flow`, and its energy or its mean power."""
    rows = []
    for blocks, kind, meter in _blocks_with_types(root):
        flow = _FLOWS.get(kind.findtext("flowDirection", "1").strip())
        if kind.findtext("uom", "").strip() != _WATT_HOURS or flow is None:  # gas, demand or reactive energy
            continue
        power_of_ten = kind.findtext("powerOfTenMultiplier") or "0"
        for reading in blocks.iter("IntervalReading"):
            numbers = [reading.findtext(path) for path in ("timePeriod/start", "timePeriod/duration", "value")]
            rows.append((meter, flow, *numbers, power_of_ten))
    readings = pd.DataFrame(rows, columns=["meter", "flow", "start", "duration", "value", "powerOfTenMultiplier"])
    start = _numbers(readings.start, 0, _LATEST_START)
    seconds = _numbers(readings.duration, 1, _LATEST_START)
    scale = 10.0 ** _numbers(readings.powerOfTenMultiplier, -_MOST_POWER_OF_TEN, _MOST_POWER_OF_TEN)
    energy_wh = _numbers(readings.value.dropna(), -1e18, 1e18) * scale

    is_kept = seconds <= _HOUR  # days and months are sums of the others
    if {"import", "export"} <= set(readings.flow[is_kept]):
        is_kept &= readings.flow != "net"
    if not is_kept.any():
        raise NothingToReadError("it has no readings of electric energy over an hour or less")
    table = pd.DataFrame({"start (UTC)": pd.to_datetime(start, unit="s", utc=True), "flow": readings.flow})
    if readings.meter[is_kept].nunique() > 1:
        table["meter"] = readings.meter
    if seconds[is_kept].nunique() == 1:
        return table.assign(**{"energy (Wh)": energy_wh})[is_kept]
    return table.assign(**{"power (W)": energy_wh * _HOUR / seconds})[is_kept]


def _blocks_with_types(root: Element) -> list[tuple[Element, Element, str]]:
    """Each entry of readings, with its `ReadingType` and its meter. An entry `MeterReading` links the first two."""
    entries = list(root.iter("entry")) or [root]
    types = [(_link(entry, "self"), kind) for entry in entries if (kind := entry.find(".//ReadingType")) is not None]
    by_address = dict(types)
    linked = {}
    for entry in entries:
        if entry.find(".//MeterReading") is not None:
            related = [link.get("href", "") for link in entry.findall("link") if link.get("rel") == "related"]
            linked[_link(entry, "self")] = next((by_address[href] for href in related if href in by_address), None)
    found = []
    for entry in entries:
        if entry.find(".//IntervalReading") is None:
            continue
        address = _link(entry, "up") or _link(entry, "self")
        kind = types[0][1] if len(types) == 1 else linked.get(address.partition("/IntervalBlock")[0])
        if kind is None:
            raise ValueError("a block of its readings is linked to no ReadingType, so its unit is unknown")
        meter = address.partition("UsagePoint/")[2].partition("/")[0]
        found.append((entry, kind, f"meter {meter}"))
    return found


def _link(entry: Element, relation: str) -> str:
    return next((link.get("href", "") for link in entry.findall("link") if link.get("rel") == relation), "")


def _numbers(texts: pd.Series, least: float, most: float) -> pd.Series:
    numbers = pd.Series(plain_numbers(texts), texts.index, float)
    if (wrong := ~numbers.between(least, most)).any():
        raise ValueError(f"a reading has {str(texts[wrong].iloc[0])[:50]!r} as its {texts.name}, which cannot be")
    return numbers
