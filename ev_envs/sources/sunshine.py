"""Generated solar power: a clear sky from pvlib, under random clouds."""

import functools
from pathlib import Path

import numpy as np

from ev_envs.core.cache import cache_dir, code_digest, read_kept
from ev_envs.core.clock import slot_of_day
from ev_envs.core.noise import drift
from ev_envs.core.stays import SLOT_MINUTES, SLOTS_PER_DAY, SLOTS_PER_HOUR

_N_DAYS = 366
_SYSTEM_SHARE = 0.86 * 0.96  # what is left after the usual losses and the inverter, as in PVWatts
_CLEARNESS_SHAPE = (3.0, 1.0)  # of the beta distribution of a day's share of the clear sky's output; its mean is 0.75
_LEAST_CLEARNESS = 0.05
_CLOUD_SLOTS = SLOTS_PER_HOUR  # for how long a cloud stays


def draw_sunshine(rng: np.random.Generator, standard_clock: np.ndarray, latitude: float, tilt: float) -> np.ndarray:
    """The kW of each kWp in these slots, of panels that face the equator. The sun is highest at about 12:00."""
    days = standard_clock.astype("datetime64[D]")
    day_of_year = (days - days.astype("datetime64[Y]")).astype(int)
    clear_sky = _clear_sky(latitude, tilt)[day_of_year, slot_of_day(standard_clock)]
    day = (days - days[0]).astype(int)
    of_day = rng.beta(*_CLEARNESS_SHAPE, day[-1] + 1)[day]
    passing = drift(rng, day.size, _CLOUD_SLOTS)
    return clear_sky * (of_day + of_day * (1 - of_day) * passing).clip(_LEAST_CLEARNESS, 1)


@functools.cache
def _clear_sky(latitude: float, tilt: float) -> np.ndarray:
    """[day of the year, slot of the day]. It is kept on the disk, since pvlib is slow to import."""
    path = cache_dir() / "sunshine" / f"{code_digest(Path(__file__), facts=(latitude, tilt))}.npy"
    return read_kept(path, np.load, lambda file: np.save(file, _work_out_clear_sky(latitude, tilt)))


def _work_out_clear_sky(latitude: float, tilt: float) -> np.ndarray:
    import pandas as pd
    import pvlib

    slot = pd.Timedelta(minutes=SLOT_MINUTES)
    middles = pd.date_range("2020-01-01", periods=_N_DAYS * SLOTS_PER_DAY, freq=slot, tz="UTC") + slot / 2
    place = pvlib.location.Location(latitude, 0, altitude=0)
    sun = place.get_solarposition(middles, method="ephemeris")
    sky = place.get_clearsky(middles, "simplified_solis", solar_position=sun)
    azimuth = 180 if latitude >= 0 else 0
    on_panels = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, sun.apparent_zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi
    )
    return _SYSTEM_SHARE * on_panels.poa_global.fillna(0).to_numpy().reshape(_N_DAYS, SLOTS_PER_DAY) / 1000
