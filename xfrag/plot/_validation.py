"""A plot of held-out errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from .._core.arrays import divide
from .._curves.scoring import BASELINES
from .._labels.values import listed
from .._run.series.validation import BASELINES as SERIES_BASELINES
from ._parts import (
    axes_for,
    axis_label,
    one_label,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.container import BarContainer


def validation(scores: xr.Dataset, score: str = "rmse", *, ax: Axes | None = None) -> list[Artist]:
    """Draw a bar for each method and, in grey, each baseline, with the coverage beside it.

    Parameters
    ----------
    scores : Dataset
        From `xfrag.validate` or `xfrag.validate_series`, at one label. Several variables are drawn
        in groups, each scaled by its largest error.
    score : "rmse" or "mae"
        The error that the bars show.
    ax : Axes, optional
        Where to draw. By default a new figure.

    Returns
    -------
    list of matplotlib artists
        The bars.

    Examples
    --------
    >>> len(xfrag.plot.validation(ds.frag.validate(methods="ANo")))
    4
    """
    if score not in scores.data_vars:
        raise ValueError(f"There is no score {score!r}; choose from {listed(scores.data_vars)}.")
    scores = scores.squeeze(
        [dim for dim in scores.dims if scores.sizes[dim] == 1 and dim != "method"]
    )
    scores = scores.transpose(..., "variable", "method", missing_dims="ignore")
    one_label(scores[score], 1 + ("variable" in scores.dims))
    ax = axes_for(ax)
    if "variable" in scores.dims:
        return _by_variable(scores, score, ax)
    scores = scores.sortby(scores[score], ascending=False)
    names = scores["method"].values
    bars = ax.barh(names, scores[score], color=[_colour(name) for name in names])
    _label_bars(ax, bars, [_covers(each) for each in scores["coverage"].values])
    ax.set(xlabel=axis_label(scores[score]))
    return list(bars)


def _by_variable(scores: xr.Dataset, score: str, ax: Axes) -> list[Artist]:
    """Draw a group of bars for each variable. Their units differ, so each has its own scale."""
    errors = scores[score].values
    shares = divide(errors, np.fmax.reduce(np.abs(errors), axis=1, keepdims=True))
    names = scores["method"].values
    height = 1 / (len(names) + 1)
    rows = np.arange(len(errors))
    artists: list[Artist] = []
    for k, name in enumerate(names):
        places = rows + height * (k - (len(names) - 1) / 2)
        bars = ax.barh(places, shares[:, k], height, color=_colour(name), edgecolor="white")
        pairs = zip(errors[:, k], scores["coverage"].values[:, k], strict=True)
        _label_bars(ax, bars, [f"{name} {error:.3g}  {_covers(share)}" for error, share in pairs])
        artists += bars
    ax.set_yticks(rows, scores["variable"].values)
    ax.yaxis.set_inverted(True)
    ax.set(xlabel=f"{score}, as a share of the variable's largest")
    return artists


def _colour(method: str) -> str:
    return "0.7" if method in (*BASELINES, *SERIES_BASELINES) else "C0"


def _covers(coverage: float) -> str:
    return "" if np.isnan(coverage) else f"covers {coverage:.0%}"


def _label_bars(ax: Axes, bars: BarContainer, notes: list[str]) -> None:
    ax.bar_label(bars, notes, padding=3, fontsize="small")
    ax.margins(x=0.25)
