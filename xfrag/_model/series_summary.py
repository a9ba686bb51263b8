"""What the repr of a `SeriesModel` says."""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array
from .._cubes.description import Description
from .._series.alone.mean import LINE, Mean
from .._series.blend.candidates import NAMES
from .._series.fit import RecordFit
from .series_contents import CubeFit, SeriesContents

#: The repr lists so many of the strongest cycles that the data showed.
_LINES_SHOWN = 4


def summary_rows(contents: SeriesContents) -> dict[str, str]:
    timebase = contents.timebase
    rows = {"step": timebase.describe(timebase.step)}
    rows["cycles"] = ", ".join(map(timebase.describe, timebase.periods)) or "none"
    apart = {dim for group in contents.groups for dim in group.apart}
    for dim, values in contents.labels.items():
        how = "fitted one by one" if dim in apart else "which inform each other"
        rows[dim] = f"{len(values)} labels, {how}"
    for axis in contents.space:
        rows[axis.name] = f"{len(axis.position)} cells, {_number(axis.step, axis.units)} apart"
        rows[axis.name] += ", round the globe" if axis.circle else ""
    return rows | (_cube_rows(contents) if contents.space else _series_rows(contents, apart))


def _series_rows(contents: SeriesContents, apart: set[str]) -> dict[str, str]:
    timebase, variables, _, groups, fits, labels, _ = contents
    rows = {}
    for group, by_label in zip(groups, fits, strict=True):
        series = [
            name
            for name in group.variables
            for _ in np.ndindex(*(len(labels[k]) for k in set(variables[name].dims) - apart))
        ]
        held_out = np.array([fit.held_out for fit in by_label])
        for name in group.filled:
            rows[name] = _described(contents, name, held_out[:, np.equal(series, name)])
    records = [fit for each in fits for fit in each if isinstance(fit, RecordFit)]
    blends = [blend for fit in records for blend in fit.table.blends]
    if blends:
        weights = np.vstack([each.weights for each in blends]).mean(axis=(0, 1))
        rows["blend"] = ", ".join(map("{} {:.0%}".format, NAMES, weights))
    if len(blends) == 1 and (periods := _strongest_lines(blends[0].candidates.alone[0].mean)):
        rows["cycles found"] = ", ".join(timebase.describe(k * timebase.step) for k in periods)
    return rows


def _cube_rows(contents: SeriesContents) -> dict[str, str]:
    """Give the median of what the labels and tiles of each variable found."""
    rows = {}
    for group, by_label in zip(contents.groups, contents.fits, strict=True):
        name = group.filled[0]
        rows[name] = _described(contents, name, np.array([fit.held_out for fit in by_label]))
        cubes = [each for each in by_label if isinstance(each, CubeFit)]
        fits = [tile.fit for cube in cubes for tile in cube.tiles if tile.fit]
        spectra = [field.spectrum for fit in fits for field in fit.fields if field.spectrum]
        if spectra:
            found = Description(*np.median([Description.of(each) for each in spectra], axis=0))
            rows[f"{name} variance"] = (
                f"{found.levels:.0%} levels of pixels, {found.seasons:.0%} seasons, "
                f"{found.noise:.0%} noise; the rest changes"
            )
            rows[f"{name} alike over"] = _reach(contents, found)
        if fits and group.helpers:
            rows[f"{name} slopes"] = _slopes(contents, group.variables, [k.beta for k in fits])
    return rows


def _reach(contents: SeriesContents, found: Description) -> str:
    timebase = contents.timebase
    duration, _, unit = timebase.describe(found.t * timebase.step).partition(" ")
    in_time = _number(float(duration), unit)
    parts = [f"{in_time} in time" if np.isfinite(found.t) else "all of the time"]
    for axis, steps in zip(contents.space[::-1], (found.x, found.y), strict=False):
        way = _number(steps * axis.step, axis.units) if np.isfinite(steps) else "all"
        parts.insert(1, f"{way} along {axis.name}")
    return ", ".join(parts)


def _slopes(contents: SeriesContents, names: Sequence[str], betas: Sequence[Array]) -> str:
    """An angle has no one slope, since its cosine and its sine are modelled."""
    is_angle = [bool(contents.variables[name].quantity.turn) for name in names]
    columns = np.cumsum([0, *(1 + k for k in is_angle[1:-1])])
    beta = np.median(betas, axis=0)[0, columns]
    return ", ".join(
        f"those of an angle on {name}" if is_angle[0] or angle else f"{slope:.3g} on {name}"
        for name, angle, slope in zip(names[1:], is_angle[1:], beta, strict=True)
    )


def _number(value: float, units: str) -> str:
    return f"{float(f'{value:.3g}'):g} {units}".strip()


def _described(contents: SeriesContents, name: str, held_out: Array) -> str:
    units, _, quantity = contents.variables[name]
    squares = held_out.reshape(-1, 2) ** 2
    squares = squares[~np.isnan(squares[:, 0])]
    notes = ["no held-out gaps"]
    if len(squares):
        ours, lines = np.sqrt(squares.mean(axis=0))
        notes = [f"held-out RMSE {ours:.3g} {units}".strip() + f", straight lines {lines:.3g}"]
    notes += [f"on the {quantity.transform} scale"] if quantity.transform else []
    notes += ["on the circle"] if quantity.turn else []
    return "; ".join(notes)


def _strongest_lines(mean: Mean) -> list[float]:
    amplitude = np.hypot(*np.split(mean.coefficients, 2))
    order = [k for k in np.argsort(-amplitude) if mean.waves.cycle[k] == LINE]
    return [1 / mean.waves.frequency[k] for k in order[:_LINES_SHOWN]]
