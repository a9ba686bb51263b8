"""Small data sets to try xfrag on."""

from collections.abc import Mapping
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

__all__ = ["cloudy_sea", "greensboro", "market"]


def greensboro() -> xr.Dataset:
    """Load a typical year of hourly weather at Greensboro, North Carolina.

    From the National Renewable Energy Laboratory's TMY3 file 723170TYA.CSV (Wilcox and Marion,
    2008). Its months were measured in different years; here they are all dated 2001. A row
    is stamped with the start of the hour at whose end it was read, in local standard time.

    Returns
    -------
    Dataset
        ``temperature``, ``humidity`` and ``irradiance`` along ``time``.

    Examples
    --------
    >>> xfrag.datasets.greensboro().temperature.shape
    (8760,)
    """
    with (resources.files("xfrag") / "_data" / "greensboro.csv").open() as file:
        table = pd.read_csv(file, comment="#", dtype=float)
    series = {
        "temperature": (table["temperature"], "air temperature", "degC"),
        "humidity": (table["humidity"], "relative humidity", "%"),
        "irradiance": (table["irradiance"], "global horizontal irradiance", "W m-2"),
    }
    return _hourly(series, pd.date_range("2001-01-01", periods=len(table), freq="h")).assign_attrs(
        title="A typical year at Greensboro Piedmont Triad International, North Carolina",
        source="National Renewable Energy Laboratory (NREL), TMY3, station 723170",
        references="Wilcox and Marion (2008), Users Manual for TMY3 Data Sets, NREL/TP-581-43156",
    )


def market(days: int = 365, seed: int = 0) -> xr.Dataset:
    """Simulate an hourly power market, in which each day has its own supply curve.

    Demand follows the hour, the week and the season; wind and sun take off a share of it, so
    a day sees only a slice of the range of the residual load.

    Parameters
    ----------
    days : int
        The length of the series, from 1 January 2024.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    Dataset
        ``price``, ``load``, ``wind`` and ``solar`` along ``time``.

    Examples
    --------
    >>> xfrag.datasets.market(days=7).price.shape
    (168,)
    """
    random = np.random.default_rng(seed)
    time = pd.date_range("2024-01-01", periods=24 * days, freq="h")
    hour, day = time.hour.to_numpy(), np.arange(len(time)) // 24
    winter = np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365)

    def weather(memory: int) -> np.ndarray:
        """A smooth standard normal series that forgets within about `memory` hours."""
        window = np.hanning(2 * memory + 1)
        shocks = random.normal(size=len(time) + 2 * memory)
        return np.convolve(shocks, window / np.linalg.norm(window), "valid")

    daytime = np.sin(np.pi * np.clip((hour - 4) / 20, 0, 1)) ** 0.8
    load = 42e3 + 20e3 * daytime + 4e3 * winter - 7e3 * (time.day_of_week >= 5) + 1e3 * weather(6)
    wind = 36e3 / (1 + np.exp(0.7 - 0.4 * winter - 1.1 * weather(36)))
    sun = np.maximum(np.cos(2 * np.pi * (hour - 12) / 24) - 0.3 * winter, 0)
    solar = sun * (14e3 - 5e3 * winter) * np.exp(0.25 * weather(24))

    share = (load - wind - solar) / 60e3
    level, slope, scarcity = random.normal(size=(3, days))[:, day]
    price = 8 * level + (105 + 16 * slope) * share - 25 * np.exp(-6 * share)
    price += 50 * np.exp(0.35 * scarcity) * np.maximum(share, 0) ** 6
    price += random.normal(scale=4, size=len(time))
    series = {
        "price": (price, "day-ahead price", "EUR/MWh"),
        "load": (load, "load", "MW"),
        "wind": (wind, "wind power", "MW"),
        "solar": (solar, "solar power", "MW"),
    }
    return _hourly(series, time).assign_attrs(title="A simulated power market")


def cloudy_sea(days: int = 30, seed: int = 0) -> xr.Dataset:
    """Simulate daily images of the sea's temperature beside a coast, half of it under clouds.

    The sea is colder to the north and along the coast, and has eddies that last about a week.

    Parameters
    ----------
    days : int
        The number of images, from 1 June 2024.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    Dataset
        ``sst`` along ``time``, ``lat`` and ``lon``, which is NaN on land and under clouds. Its
        coordinates ``sea`` and ``cloudless`` tell where the sea is, and what the clouds hide.

    Examples
    --------
    >>> xfrag.datasets.cloudy_sea(days=3).sst.shape
    (3, 48, 64)
    """
    from scipy.ndimage import gaussian_filter

    random = np.random.default_rng(seed)
    lat = 36 + np.arange(48) / 10
    lon = -15 + np.arange(64) / 10
    shape = (days, len(lat), len(lon))

    def smooth(duration: float, width: float) -> np.ndarray:
        """A standard normal field that is alike over so many days and pixels."""
        field = gaussian_filter(random.normal(size=shape), (duration, width, width))
        return np.asarray(field / field.std())

    offshore = -9.3 + 0.4 * np.sin(2 * lat[:, None]) - lon
    cloudless = 20 - 0.5 * (lat[:, None] - 36) - 2.5 * np.exp(-np.abs(offshore) / 0.7)
    cloudless = cloudless + 0.04 * np.arange(days)[:, None, None]
    cloudless += 0.6 * smooth(3, 4) + 0.2 * smooth(1, 1.5) + 0.05 * smooth(0, 0)
    cloudless = np.where(offshore > 0, cloudless, np.nan).astype("f4")
    is_clear = smooth(0, 6) + 0.4 * smooth(0, 1.5) < 0

    dims = ("time", "lat", "lon")
    attrs = {"long_name": "sea surface temperature", "units": "degC"}
    coords = {
        "time": pd.date_range("2024-06-01", periods=days),
        "lat": ("lat", lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": ("lon", lon, {"standard_name": "longitude", "units": "degrees_east"}),
        "sea": (dims[1:], offshore > 0, {"long_name": "sea"}),
        "cloudless": (dims, cloudless, attrs | {"long_name": "temperature without clouds"}),
    }
    sst = (dims, np.where(is_clear, cloudless, np.nan), attrs)
    return xr.Dataset({"sst": sst}, coords, {"title": "A simulated sea under clouds"})


def _hourly(series: Mapping[str, tuple[Any, str, str]], time: pd.DatetimeIndex) -> xr.Dataset:
    return xr.Dataset(
        {
            name: ("time", np.asarray(values), {"long_name": long_name, "units": units})
            for name, (values, long_name, units) in series.items()
        },
        {"time": time},
    )
