"""A plot of held-out errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from .._curves.scoring import BASELINES
from .._labels.values import listed
from ._parts import (
    axes_for,
    axis_label,
    one_label,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def validation(scores: xr.Dataset, score: str = "rmse", *, ax: Axes | None = None) -> list[Artist]:
    """Draw a bar for each method and, in grey, each baseline, with the coverage beside it.

    Parameters
    ----------
    scores : Dataset
        From `xfrag.validate`.
    score : "rmse" or "mae"
    ax : Axes, optional

    Examples
    --------
    >>> len(xfrag.plot.validation(ds.frag.validate(methods="ANo")))
    4
    """
    if score not in scores.data_vars:
        raise ValueError(f"There is no score {score!r}; choose from {listed(scores.data_vars)}.")
    ax, scores = axes_for(ax), scores.sortby(one_label(scores[score], 1), ascending=False)
    names = scores["method"].values
    bars = ax.barh(names, scores[score], color=["0.7" if n in BASELINES else "C0" for n in names])
    notes = ["" if np.isnan(each) else f"covers {each:.0%}" for each in scores["coverage"].values]
    ax.bar_label(bars, notes, padding=3, fontsize="small")
    ax.margins(x=0.25)
    ax.set(xlabel=axis_label(scores[score]))
    return list(bars)
