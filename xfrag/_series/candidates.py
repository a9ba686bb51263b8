"""Several fills of the same gaps, whose errors differ, so that a blend beats each."""

from collections.abc import Sequence

import numpy as np

from .._core.arrays import Array
from .cycles import Cycle, blurred
from .model import SeriesModel, lines

#: A regression that bends is tried for up to this many series. Among more, each has close kin.
_MOST_BENDING = 8
#: It has this many random cosines, of the inputs from the three most related series.
_WAVES, _RELATED = 150, 3
#: Among many series, relations change with the season. So a process is also fitted to each of up to
#: four stretches of the record, if that leaves it this many steps for each series.
_STRETCHES, _STEPS_A_SERIES = 4, 50


class Candidates:
    """The periodic process on the values, and on their roots if they are skewed; a regression on
    the other series that may bend, with that process for what it leaves; and straight lines."""

    def __init__(self, values: Array, cycles: Sequence[Cycle]) -> None:
        self._cycles = cycles
        spread = np.nanstd(values, axis=0)
        self._skewed = (
            np.nanmean((values - np.nanmean(values, axis=0)) ** 3, axis=0) > 0.3 * spread**3
        )
        self._floor = np.nanmin(values, axis=0) - 0.05 * spread
        self._plain = SeriesModel(values, cycles)
        self.scaled = SeriesModel(self._rooted(values), cycles, scaled=True)
        self._on_roots: list[SeriesModel | _Stretches] = [self.scaled]
        self._rest: SeriesModel | None = None
        # Among many series the noise in each one's own cycles can cost more than they tell.
        if values.shape[1] > _MOST_BENDING:
            self._on_roots.append(SeriesModel(self._rooted(values), ()))
            count = min(_STRETCHES, len(values) // (_STEPS_A_SERIES * values.shape[1]))
            if count > 1:
                self._on_roots.append(_Stretches(self._rooted(values), count))

    def learn(self, values: Array) -> None:
        self._plain.learn(values, 2)
        for each in self._on_roots:
            each.learn(self._rooted(values), 2)

    def fills(self, values: Array) -> Array:
        """Return (candidates, T, S); the last is straight lines."""
        out = [self._plain.expected(values)]
        for each in self._on_roots:
            roots = each.expected(self._rooted(values))
            fill = np.where(self._skewed, np.maximum(roots, 0) ** 2 + self._floor, roots)
            out.append(np.where(np.isnan(fill), out[-1], fill))
        if 1 < values.shape[1] <= _MOST_BENDING and self._cycles:
            fitted = _bending(values, (out[0] + out[1]) / 2, self._plain.mean, self._cycles[0])
            self._rest = self._rest or SeriesModel(values - fitted, self._cycles, scaled=True)
            out.append(fitted + self._rest.expected(values - fitted))
        return np.stack([*out, lines(values)])

    def _rooted(self, values: Array) -> Array:
        return np.where(self._skewed, np.sqrt(np.maximum(values - self._floor, 0)), values)


class _Stretches:
    """A process without cycles for each stretch of the record, of the series that it shows well."""

    def __init__(self, values: Array, count: int) -> None:
        self._parts = []
        for rows in np.array_split(np.arange(len(values)), count):
            own = values[rows]
            varies = np.fmin.reduce(own) < np.fmax.reduce(own)
            cells = np.ix_(rows, varies & (np.isnan(own).mean(axis=0) < 0.75))
            if cells[1].size:
                self._parts.append((cells, SeriesModel(values[cells], ())))

    def learn(self, values: Array, rounds: int) -> None:
        for cells, model in self._parts:
            model.learn(values[cells], rounds)

    def expected(self, values: Array) -> Array:
        """Return NaN for the series that a stretch leaves out."""
        out = np.full(values.shape, np.nan)
        for cells, model in self._parts:
            if not np.isnan(values[cells]).all(axis=0).any():
                out[cells] = model.expected(values[cells])
        return out


def _bending(values: Array, filled: Array, mean: Array, cycle: Cycle) -> Array:
    """Regress each series on the others, now and lately, and on the usual cycle."""
    level, spread = filled.mean(axis=0), filled.std(axis=0) + 1e-300
    now, usual = (filled - level) / spread, (mean - level) / spread
    lately, angle = (
        blurred(now, cycle.length / 8, "nearest"),
        2 * np.pi * cycle.clock / cycle.length,
    )
    related, random, out = (
        np.abs((now - usual).T @ (now - usual)),
        np.random.default_rng(0),
        np.empty_like(filled),
    )
    for k, own in enumerate(values.T):
        others = [
            each
            for each in np.argsort(-related[k] / np.sqrt(np.diag(related) + 1e-300))
            if each != k
        ]
        close = others[:_RELATED]
        inputs = np.c_[
            now[:, close],
            lately[:, close[:2]],
            usual[:, [k, close[0]]],
            np.cos(angle),
            np.sin(angle),
        ]
        waves = inputs @ random.normal(size=(inputs.shape[1], _WAVES)) / np.sqrt(inputs.shape[1])
        waves = np.cos((waves + random.uniform(0, 2 * np.pi, _WAVES)).astype(np.float32))
        design = np.c_[
            np.ones(len(own)), now[:, others], lately[:, others], usual, waves * np.sqrt(2 / _WAVES)
        ]
        known = design[seen := ~np.isnan(own)]
        ridge = np.eye(design.shape[1]) * cycle.length / 48
        out[:, k] = level[k] + design @ np.linalg.solve(
            known.T @ known + ridge, known.T @ (own[seen] - level[k])
        )
    return out
