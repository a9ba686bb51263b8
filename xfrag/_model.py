"""The fitted or known moments of a process."""

from __future__ import annotations

import html
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from . import _model_file, _options
from ._contents import Contents, from_moments
from ._labels.find import listed
from ._labels.grid import encode_points
from ._labels.results import derived_attrs
from ._numerics import eigen
from ._numerics.arrays import Array, interpolate
from ._numerics.methods import METHODS
from ._numerics.moments import Fit, Moments, Tuning
from ._numerics.observed import Intervals, within_reach


class Model:
    """The mean, covariance and noise variance of a process. Immutable.

    Get one from `xfrag.fit` or `xfrag.open_model`, or build one from known moments.
    Between their points the moments are taken to be linear.

    Parameters
    ----------
    mean : DataArray, shape (G,)
        With the argument as its coordinate. Its ``units`` become the model's.
    covariance : DataArray, shape (G, G)
        Of the curves without noise, on the same points; NaN where unknown.
    noise_variance : float or DataArray of shape (G,)
        The variance of the measurement noise.

    Examples
    --------
    Brownian motion:

    >>> t = np.linspace(0, 1, 11)
    >>> mean = xr.DataArray(np.zeros(11), coords={"argument": t})
    >>> covariance = xr.DataArray(np.minimum.outer(t, t), coords={"argument": t, "argument_2": t})
    >>> model = xfrag.Model(mean, covariance, noise_variance=0)
    >>> float(model.covariance[5, 10])
    0.5
    """

    _contents: Contents

    def __init__(
        self,
        mean: xr.DataArray,
        covariance: xr.DataArray,
        noise_variance: float | xr.DataArray = 0.0,
    ) -> None:
        vars(self)["_contents"] = from_moments(mean, covariance, noise_variance)

    @classmethod
    def _of(cls, contents: Contents) -> Model:
        model = cls.__new__(cls)
        vars(model)["_contents"] = contents
        return model

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Model is immutable; build a new one with xfrag.Model.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    @property
    def mean(self) -> xr.DataArray:
        """The mean curve, along the argument.

        >>> model.mean.dims
        ('argument',)
        """
        return self._array("mean", 1, lambda moments: moments.mean)

    @property
    def covariance(self) -> xr.DataArray:
        """The covariance of the curves; NaN where the method has no estimate.

        >>> model.covariance.dims
        ('argument', 'argument_2')
        """
        return self._array("covariance", 2, lambda moments: moments.covariance)

    @property
    def noise_variance(self) -> xr.DataArray:
        """The variance of the measurement noise: along the argument, unless given as one number.

        >>> round(float(model.noise_variance.mean()), 2)
        0.01
        """
        noise = self._array("noise_variance", 2, lambda moments: moments.noise)
        known = not self._contents.labels and self.method == "auto"
        return (
            noise.isel({noise.dims[0]: 0}, drop=True)
            if known and np.ptp(noise.values) == 0
            else noise
        )

    @property
    def estimable(self) -> xr.DataArray:
        """True at the pairs of arguments that several curves cover.

        >>> bool(model.estimable.all())
        True
        """
        return self._array("estimable", 0, lambda moments: moments.estimable * 1.0) > 0.5

    @property
    def method(self) -> str:
        """The method that was fitted; "auto" for known moments, or if labels differ in it.

        >>> model.method
        'AYesCE'
        """
        methods = {fit.method for fit in self._contents.fits.values()}
        return methods.pop() if len(methods) == 1 else "auto"

    @property
    def tuning(self) -> dict[str, Any]:
        """The keywords with which `xfrag.fit` reproduces this fit, given the same `grid`.

        >>> ds.frag.fit(**model.tuning).covariance.equals(model.covariance)
        True
        """
        fit = self._single("tuning")
        keys = (key for key in Tuning._fields if key in METHODS[fit.method].takes)
        return {"method": fit.method} | {k: fit.settings[k] for k in keys if k in fit.settings}

    @property
    def settings(self) -> dict[str, float]:
        """Every choice made and figure found in fitting; docs/api.md lists them.

        >>> model.settings["n_curves_used"]
        100
        """
        return dict(self._single("settings").settings)

    def sel(self, **labels: Any) -> Model:
        """Return the model at one label of each dimension that was fitted label by label.

        >>> both = xr.concat([ds.value, 2 * ds.value], pd.Index(["a", "b"], name="site"))
        >>> both.frag.fit(method="AYesCE").sel(site="b").mean.dims
        ('argument',)
        """
        contents = self._contents
        if set(labels) != set(contents.labels):
            raise ValueError(
                f"Select one label on each of these dimensions: {listed(contents.labels)}."
            )
        place = tuple(
            int(pd.Index(values).get_indexer([labels[dim]])[0])
            for dim, values in contents.labels.items()
        )
        if place not in contents.fits:
            raise ValueError(f"The model has no fit at {labels}; its labels are {contents.labels}.")
        return Model._of(replace(contents, labels={}, fits={(): contents.fits[place]}))

    def eigen(self, observed: Any = None, n_components: int | float = 0.9999) -> xr.Dataset:
        """Solve the eigenproblem on an observed set, and extrapolate beyond it.

        Parameters
        ----------
        observed : (low, high), or a list of such intervals, optional
            Snapped to the model's points. The default is the whole domain.
        n_components : int or float
            How many components, or the fraction of variance that they must hold.

        Returns
        -------
        Dataset
            ``eigenvalue`` (component), ``eigenfunction`` (component, argument), orthonormal
            on the observed set and NaN where the covariance does not reach, and the mask
            ``observed`` (argument). Along dates and durations, integrals are in seconds.

        Examples
        --------
        >>> model.eigen((0.2, 0.6), n_components=2).eigenfunction.shape
        (2, 51)
        """
        moments, axis = self._single("eigen").moments, self._contents.axis
        mask = np.ones((1, len(moments.grid)), bool)
        if observed is not None:
            ends = encode_points(np.ravel(observed), axis, "observed")[1]
            low, high = np.sort(ends[: len(ends) // 2 * 2].reshape(-1, 2), axis=1).T
            if len(ends) % 2 or (high < moments.grid[0]).any() or (low > moments.grid[-1]).any():
                raise ValueError(
                    "observed must be (low, high) within the model's range, or a list of such."
                )
            order = np.argsort(low)
            mask = Intervals(np.zeros(len(low), int), low[order], high[order], 1).on_grid(
                moments.grid
            )
        values, functions = eigen.decompose(moments.grid, moments.completed, mask)
        count = _options.components(n_components)
        if count is None or isinstance(count, str):
            raise ValueError("eigen takes a whole number or a fraction as n_components.")
        count = int(eigen.components_for(values, count)[0]) if isinstance(count, float) else count
        functions = np.where(
            within_reach(mask, ~np.isnan(moments.covariance))[0], functions[0].T, np.nan
        )
        return xr.Dataset(
            {
                "eigenvalue": ("component", values[0, :count]),
                "eigenfunction": (("component", axis.name), functions[:count]),
                "observed": (axis.name, mask[0]),
            },
            {"component": 1 + np.arange(len(functions[:count])), axis.name: self.mean[axis.name]},
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a netCDF file. If that fails, a file already there stays intact.

        >>> model.save(folder / "model.nc")
        """
        _model_file.write(self._contents, path)

    def _single(self, what: str) -> Fit:
        if self._contents.labels:
            dim = next(iter(self._contents.labels))
            raise ValueError(f"This model has one fit a label; use model.sel({dim}=...).{what}.")
        return self._contents.fits[()]

    def _grid(self) -> Array:
        """The finest grid among the labels, which all span the same range."""
        return max((fit.moments.grid for fit in self._contents.fits.values()), key=len)

    def _array(self, name: str, power: int, get: Callable[[Moments], Array]) -> xr.DataArray:
        contents, grid = self._contents, self._grid()
        ndim = get(next(iter(contents.fits.values())).moments).ndim
        data = np.full([*map(len, contents.labels.values()), *[len(grid)] * ndim], np.nan)
        for label, fit in contents.fits.items():
            values = get(fit.moments)
            for number in range(0 if np.array_equal(fit.moments.grid, grid) else ndim):
                values = interpolate(fit.moments.grid, values, grid, number)
            data[label] = values
        data.flags.writeable = False
        dims = [contents.axis.name, f"{contents.axis.name}_2"][:ndim]
        points = contents.axis.decode(grid) if contents.axis.is_time else grid.copy()
        coords = {dim: (dim, points, contents.argument_attrs) for dim in dims}
        attrs = derived_attrs(contents.name, contents.attrs, name.replace("_", " "), power)
        return xr.DataArray(
            data, {**contents.labels, **coords}, [*contents.labels, *dims], name, attrs
        )

    def _summary(self) -> tuple[str, dict[str, str]]:
        contents, grid = self._contents, self._grid()
        rows = {
            contents.axis.name: f"{len(grid)} points, {contents.axis.describe(*contents.domain)}"
        }
        rows |= {
            dim: f"{len(values)} labels, fitted one by one"
            for dim, values in contents.labels.items()
        }
        rows["method"] = self.method
        if not contents.labels:
            fit = contents.fits[()]
            rows["estimable"] = f"{fit.moments.estimable.mean():.0%} of pairs"
            rows["noise_variance"] = f"{fit.moments.noise.mean():.4g} on average"
            rows |= {key: repr(value) for key, value in fit.settings.items()}
        units = f" [{contents.attrs['units']}]" if "units" in contents.attrs else ""
        return f"xfrag.Model of {contents.name}{units}", rows

    def __repr__(self) -> str:
        title, rows = self._summary()
        width = max(map(len, rows))
        return "\n".join(
            [f"<{title}>", *(f"  {key:{width}}  {text}" for key, text in rows.items())]
        )

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        cell = '<td style="text-align:left">{}</td>'
        body = "".join(
            "<tr>" + "".join(cell.format(html.escape(each)) for each in row) + "</tr>"
            for row in rows.items()
        )
        return f"<table><caption><b>{html.escape(title)}</b></caption>{body}</table>"


def open_model(path: str | os.PathLike[str]) -> Model:
    """Load a model written by `Model.save`. The file is read whole, checked and closed.

    Examples
    --------
    >>> model.save(folder / "model.nc")
    >>> xfrag.open_model(folder / "model.nc").mean.identical(model.mean)
    True
    """
    return Model._of(_model_file.read(path))
