"""Check moments that come from a user or from a file."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .. import _limits
from .._curves.fit import Fit
from .._curves.process import Process
from .._labels.axis import Axis
from .._labels.values import finite, plain
from .contents import Contents
from .header import Header, descriptive


def from_moments(mean: xr.DataArray, covariance: xr.DataArray, noise_variance: Any) -> Contents:
    """Check known moments, and put them in ascending order of the argument."""
    if not isinstance(mean, xr.DataArray) or mean.ndim != 1 or mean.dims[0] not in mean.coords:
        raise ValueError(
            "mean must be a DataArray with one dimension, the argument, and a coordinate on it: "
            "xr.DataArray(values, coords={'argument': points})."
        )
    _limits.check(
        "The size of mean", mean.size, _limits.MODEL_POINTS, "interpolate to fewer points"
    )
    coordinate = mean[mean.dims[0]]
    axis = Axis.along(coordinate)
    points = axis.encode(plain(coordinate))
    order = np.argsort(points)

    def on_grid(array: Any, name: str, ndim: int) -> np.ndarray:
        array = array if isinstance(array, xr.DataArray) else xr.DataArray(array)
        if array.shape != (mean.size,) * ndim:
            raise ValueError(
                f"{name} has the shape {array.shape}; on the {mean.size} points of mean it "
                f"must have {(mean.size,) * ndim}."
            )
        values = finite(plain(array.rename(name).compute()), name)
        for number, dim in enumerate(array.dims):
            given = axis.encode(plain(array[dim])) if dim in array.coords else points
            if not np.allclose(np.sort(given), points[order], 0, 1e-6 * np.ptp(points), True):
                raise ValueError(f"{name} is not on the points of mean; interpolate it to them.")
            values = values.take(np.argsort(given), axis=number)
        return values

    if np.ndim(noise_variance) == 0:
        noise_variance = np.full(mean.size, float(noise_variance))
    matrix = on_grid(covariance, "covariance", 2)
    noise = on_grid(noise_variance, "noise_variance", 1)
    process = Process(points[order], on_grid(mean, "mean", 1), matrix, noise, ~np.isnan(matrix))
    check_moments(process)
    # A smoothed covariance may dip below zero in places, but not on the whole.
    if np.nansum(np.diag(matrix)) < 0:
        raise ValueError("covariance has negative variances on its diagonal; check its sign.")
    name = "value" if mean.name is None else str(mean.name)
    header = Header(name, axis, descriptive(mean.attrs), descriptive(coordinate.attrs), {})
    symmetric = replace(process, covariance=(matrix + matrix.T) / 2)
    return Contents(header, {(): Fit(symmetric)})


def check_moments(process: Process) -> None:
    size, matrix = len(process.grid), process.covariance
    shapes = [each.shape for each in (process.mean, process.noise, matrix, process.estimable)]
    if shapes != [(size,)] * 2 + [(size, size)] * 2:
        raise ValueError("The moments are not all on the same points.")
    if size < 2 or not (np.diff(process.grid) > 0).all():
        raise ValueError(
            "The moments need two or more distinct points; drop repeated or missing ones."
        )
    if not np.isfinite(process.mean).all():
        raise ValueError("mean has missing values; fill them, or drop those points.")
    if not (process.noise >= 0).all():
        raise ValueError("noise_variance must be zero or positive everywhere.")
    if not np.isfinite(np.diag(matrix)).any():
        raise ValueError("covariance has no value on its diagonal; give the variances.")
    if not np.allclose(matrix, matrix.T, 0, 1e-6 * np.nanmax(np.abs(matrix)), equal_nan=True):
        raise ValueError("covariance is not symmetric; average it with its transpose.")
