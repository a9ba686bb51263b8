"""Series with known properties, written without xfrag's own simulator."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import xfrag
from xfrag._series.clock import Clock, Cycle


def clock_of(size, *periods):
    t = np.arange(float(size))
    return Clock(t, tuple(Cycle(each, t / each) for each in periods))


def red(random, size, phi):
    """A stationary autoregression of the first order, with unit variance."""
    shocks = random.normal(size=size)
    shocks[1:] *= np.sqrt(1 - phi**2)
    return lfilter([1], [1, -phi], shocks)


def wave(size, period, phase=0.0):
    return np.sin(2 * np.pi * (np.arange(size) / period + phase))


def blocks(random, size, count, length):
    hidden = np.zeros(size, bool)
    for start in random.integers(1, size - length, count):
        hidden[start : start + length] = True
    return hidden


def rms(x):
    return float(np.sqrt(np.mean(np.square(x))))


def filled(y, *helpers, step="h", **keywords):
    """The result of `fill` for the series `y`, which is named so."""
    time = pd.date_range("2001", periods=len(y), freq=step)
    series = {"y": y} | {f"x{k}": each for k, each in enumerate(helpers)}
    data = xr.Dataset({name: ("time", each) for name, each in series.items()}, {"time": time})
    return xfrag.fill(data, "y", **keywords)
