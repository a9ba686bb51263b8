"""The fitted or known moments of a process."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _keywords
from .._core.arrays import WHOLE_LINE, Array, interpolate
from .._curves.data.observed import Intervals, within_reach
from .._curves.fit import Fit
from .._curves.methods import AUTO, METHODS
from .._curves.paper import eigen
from .._labels.values import listed
from .._labels.write.cf import derived_attrs
from .._labels.write.grid import encode_points
from . import file
from .base import Immutable
from .contents import Contents
from .header import label_position
from .known import from_moments


class Model(Immutable):
    """The mean, covariance and noise variance of a process. Immutable.

    Get one from `xfrag.fit` or `xfrag.open_model`, or build one from known moments.
    Between their points the moments are taken to be linear. If the model was fitted with a
    `transform`, the moments and `eigen` are on that scale: the mean is that of log(x), say.

    Parameters
    ----------
    mean : DataArray
        The mean, with the argument as its coordinate. Its ``units`` become the model's.
    covariance : DataArray
        The covariance of the curves without noise, at each pair of those points; NaN where unknown.
    noise_variance : float or DataArray
        The variance of the measurement noise: one number, or one for each point.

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
        vars(self).update(_contents=from_moments(mean, covariance, noise_variance))

    @property
    def mean(self) -> xr.DataArray:
        """The mean curve, along the argument; on the scale of the `transform`, if there is one.

        Examples
        --------
        >>> model.mean.dims
        ('argument',)
        """
        return self._array("mean", 1, lambda fit: fit.process.mean)

    @property
    def covariance(self) -> xr.DataArray:
        """The covariance of the curves; NaN where the method has no estimate.

        Examples
        --------
        >>> model.covariance.dims
        ('argument', 'argument_2')
        """
        return self._array("covariance", 2, lambda fit: fit.process.whole_covariance)

    @property
    def noise_variance(self) -> xr.DataArray:
        """The variance of the measurement noise: along the argument, unless given as one number.

        With a context, it is what remains once the context has explained its part.

        Examples
        --------
        >>> round(float(model.noise_variance.mean()), 2)
        0.01
        """
        noise = self._array("noise_variance", 2, lambda fit: fit.noise(fit.process.grid))
        known = (
            not self._contents.header.labels
            and self._single("noise_variance").process.method is None
        )
        return (
            noise.isel({noise.dims[0]: 0}, drop=True)
            if known and np.ptp(noise.values) == 0
            else noise
        )

    @property
    def estimable(self) -> xr.DataArray:
        """True at the pairs of arguments that several curves cover.

        Examples
        --------
        >>> bool(model.estimable.all())
        True
        """
        return self._array("estimable", 0, lambda fit: fit.process.estimable * 1.0) > 0.5

    @property
    def method(self) -> str:
        """The method that was fitted; "auto" for known moments, or if labels differ in it.

        Examples
        --------
        >>> model.method
        'AYesCE'
        """
        methods = {fit.process.method or AUTO for fit in self._contents.fits.values()}
        return methods.pop() if len(methods) == 1 else AUTO

    @property
    def tuning(self) -> dict[str, Any]:
        """The keywords with which `xfrag.fit` reproduces this fit, given the same `grid`.

        Examples
        --------
        >>> ds.frag.fit(**model.tuning).covariance.equals(model.covariance)
        True
        """
        process, context = self._single("tuning")
        takes = METHODS[process.method].takes if process.method else ()
        chosen: dict[str, Any] = {
            key: value for key, value in self.settings.items() if key in takes
        }
        if context:
            chosen |= {
                "using": list(context.sources.using),
                "neighbours": context.sources.neighbours,
            }
        return {"method": self.method} | chosen | self._contents.header.keywords

    @property
    def settings(self) -> dict[str, float]:
        """Every choice made and figure found in fitting.

        The manual lists them under "The model file".

        Examples
        --------
        >>> model.settings["n_curves_used"]
        100
        """
        return self._single("settings").process.settings.record()

    def sel(self, **labels: Any) -> Model:
        """Return the model at one label of each dimension that was fitted label by label.

        Parameters
        ----------
        **labels
            One label for each such dimension, by its name.

        Returns
        -------
        Model
            The fit of that label, without those dimensions.

        Examples
        --------
        >>> both = xr.concat([ds.value, 2 * ds.value], pd.Index(["a", "b"], name="site"))
        >>> both.frag.fit(method="AYesCE").sel(site="b").mean.dims
        ('argument',)
        """
        header = self._contents.header
        if set(labels) != set(header.labels):
            raise ValueError(
                f"Select one label on each of these dimensions: {listed(header.labels)}."
            )
        place = tuple(label_position(values, labels[dim]) for dim, values in header.labels.items())
        if place not in self._contents.fits:
            raise ValueError(f"The model has no fit at {labels}; its labels are {header.labels}.")
        return model_of(Contents(header._replace(labels={}), {(): self._contents.fits[place]}))

    def eigen(
        self, observed: ArrayLike | None = None, n_components: int | float = 0.9999
    ) -> xr.Dataset:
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
        process = self._single("eigen").process.without_rough()
        axis = self._contents.header.axis
        mask = np.ones((1, len(process.grid)), bool)
        if observed is not None:
            ends = encode_points(np.ravel(observed), axis, "observed")[1]
            low, high = np.sort(ends[: len(ends) // 2 * 2].reshape(-1, 2), axis=1).T
            if len(ends) % 2 or (high < process.grid[0]).any() or (low > process.grid[-1]).any():
                raise ValueError(
                    "observed must be (low, high) within the model's range, or a list of such."
                )
            order = np.argsort(low)
            mask = Intervals(np.zeros(len(low), int), low[order], high[order], 1).on_grid(
                process.grid
            )
        values, functions = eigen.decompose(process.grid, process.completed, mask)
        count = _keywords.components(n_components)
        if count is None or isinstance(count, str):
            raise ValueError("eigen takes a whole number or a fraction as n_components.")
        count = int(eigen.components_for(values, count)[0]) if isinstance(count, float) else count
        functions = np.where(
            within_reach(mask, ~np.isnan(process.covariance))[0], functions[0].T, np.nan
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

        Parameters
        ----------
        path : str or path
            The file, in a folder that exists. `xfrag.open_model` reads it.

        Examples
        --------
        >>> model.save(folder / "model.nc")
        """
        file.write(self._contents, path)

    def _single(self, what: str) -> Fit:
        if self._contents.header.labels:
            dim = next(iter(self._contents.header.labels))
            raise ValueError(
                f"This model has a fit for each label; use model.sel({dim}=...).{what}."
            )
        return self._contents.fits[()]

    def _array(self, name: str, power: int, get: Callable[[Fit], Array]) -> xr.DataArray:
        header = self._contents.header
        grid = self._contents.grid
        ndim = get(next(iter(self._contents.fits.values()))).ndim
        data = np.full([*map(len, header.labels.values()), *[len(grid)] * ndim], np.nan)
        for label, fit in self._contents.fits.items():
            process = fit.process
            values = get(fit)
            for number in range(0 if np.array_equal(process.grid, grid) else ndim):
                values = interpolate(process.grid, values, grid, number)
            data[label] = values
        data.flags.writeable = False
        dims = [header.axis.name, f"{header.axis.name}_2"][:ndim]
        points = header.axis.labels(grid)
        coords = {dim: (dim, points, header.argument_attrs) for dim in dims}
        attrs = derived_attrs(header.name, header.modelled_attrs, name.replace("_", " "), power)
        return xr.DataArray(data, {**header.labels, **coords}, [*header.labels, *dims], name, attrs)

    def _summary(self) -> tuple[str, dict[str, str]]:
        header = self._contents.header
        grid = self._contents.grid
        rows = {
            header.axis.name: f"{len(grid)} points, {header.axis.describe(*self._contents.domain)}"
        }
        rows |= {
            dim: f"{len(values)} labels, fitted one by one" for dim, values in header.labels.items()
        }
        if header.domain != WHOLE_LINE:
            measured = next(iter(self._contents.fits.values())).process.measured_grid
            rows["domain"] = f"as given; fitted on {header.axis.describe(*measured[[0, -1]])}"
        if header.transform:
            rows["transform"] = f"{header.transform}, which is the scale of the moments"
        rows["method"] = self.method
        if not header.labels:
            fit = self._contents.fits[()]
            process = fit.process
            rows["estimable"] = f"{process.estimable.mean():.0%} of pairs"
            rows["noise_variance"] = f"{fit.noise(process.grid).mean():.3g} on average"
            rows |= {
                key: f"{value:.3g}" if isinstance(value, float) else str(value)
                for key, value in process.settings.record().items()
            }
            for source, gain in fit.context.gains.items() if fit.context else ():
                saved = round(100 * (1 - gain))
                rows[f"gain from {source}"] = (
                    f"{abs(saved)}% {'more' if saved < 0 else 'less'} error on held-out cuts"
                )
        units = f" [{header.attrs['units']}]" if "units" in header.attrs else ""
        return f"xfrag.Model of {header.name}{units}", rows


def model_of(contents: Contents) -> Model:
    """Wrap what was fitted or read. With `contents_of`, this is the package's way in and out."""
    model = Model.__new__(Model)
    vars(model).update(_contents=contents)
    return model


def contents_of(model: object) -> Contents:
    if not isinstance(model, Model):
        raise TypeError(
            f"model must be an xfrag.Model, not {type(model).__name__}; get one from fit, or load "
            "a file with xfrag.open_model."
        )
    return model._contents
