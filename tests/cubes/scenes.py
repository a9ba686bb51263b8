"""Simulated cubes, their clouds, and the scores of a fill."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import distance_transform_edt, gaussian_filter

import xfrag

SHAPE = (20, 16, 20)
SPACE = ("y", "x")


def smooth(random, shape, scales):
    field = gaussian_filter(random.normal(size=shape), scales)
    return (field - field.mean()) / field.std()


def eddies(random, shape=SHAPE, noise=0.1):
    return smooth(random, shape, (2, 3, 3)) + noise * random.normal(size=shape)


def clouds(random, shape=SHAPE, cover=0.4, width=1 / 12):
    field = smooth(random, shape, (0, width * shape[1], width * shape[2]))
    return field < np.quantile(field, cover)


def labelled(values, step="D", start="2024"):
    time = pd.date_range(start, periods=len(values), freq=step)
    return xr.DataArray(values, {"time": time}, ("time", *SPACE), "v")


def filled(truth, hidden, step="D", **keywords):
    cube = labelled(np.where(hidden, np.nan, truth), step)
    return xfrag.fill(cube, space=SPACE, mask=np.ones(truth.shape[1:], bool), **keywords)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


class Scores(NamedTuple):
    rmse: float
    #: The RMSE of the better of straight lines in time and the nearest pixel.
    plain: float
    coverage: float
    #: The RMS of the standard errors.
    claimed: float


def scores(truth, hidden, step="D"):
    out = filled(truth, hidden, step)
    error = (out.v.values - truth)[hidden]
    stderr = out.v_stderr.values[hidden]
    plain = min(rms((each - truth)[hidden]) for each in _plain(np.where(hidden, np.nan, truth)))
    return Scores(rms(error), plain, np.mean(np.abs(error) <= 1.96 * stderr), rms(stderr))


def _plain(seen):
    lines = pd.DataFrame(seen.reshape(len(seen), -1)).interpolate(limit_direction="both")
    nearest = [
        image[tuple(distance_transform_edt(np.isnan(image), return_indices=True)[1])]
        for image in seen
    ]
    fills = (lines.values.reshape(seen.shape), np.array(nearest))
    return [np.nan_to_num(each, nan=np.nanmean(seen)) for each in fills]
