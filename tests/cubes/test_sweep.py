"""`fill` with its defaults on many cubes, beside lines in time and the nearest pixel."""

import numpy as np
import pytest

from benchmarks import cube_sweep

from .scenes import SHAPE, clouds, eddies, filled, rms, scores, smooth

T, Y, X = np.indices(SHAPE)


def test_a_small_sweep_is_never_absurd_and_beats_the_plain_fills():
    table = cube_sweep.sweep(sizes={"small": (12, 10, 12)}, covers=(0.1, 0.8))
    assert not table.absurd.any()
    assert table.ratio.max() < 1.25
    assert np.exp(np.log(table.ratio).mean()) < 0.7
    assert 0.91 < table.coverage.mean() < 0.98


#: The truth and the hidden cells.
ODD = {
    "two images": lambda r: (eddies(r, (2, 20, 24)), clouds(r, (2, 20, 24))),
    "one pixel wide": lambda r: (eddies(r, (30, 15, 1)), clouds(r, (30, 15, 1))),
    "one pixel": lambda r: (eddies(r, (200, 1, 1)), clouds(r, (200, 1, 1))),
    "a trend": lambda r: (eddies(r) + 100 * T, clouds(r)),
    "a slope": lambda r: (eddies(r) + 100 * X, clouds(r)),
    "growth": lambda r: (eddies(r) * np.exp(T / 4), clouds(r)),
    "99% cloud": lambda r: (eddies(r), clouds(r, cover=0.99)),
    "stripes": lambda r: (eddies(r), X % 2 == 0),
    "swaths": lambda r: (eddies(r), (X // 5 + T) % 4 > 0),
    "an empty end": lambda r: (eddies(r), clouds(r) | (T > 8)),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_cubes_are_filled_about_as_well_as_by_a_plain_fill_or_better(name):
    ours = scores(*ODD[name](np.random.default_rng(0)))
    assert ours.rmse < 1.25 * ours.plain
    assert ours.coverage > 0.85


@pytest.mark.parametrize(("offset", "scale"), [(1e10, 1), (0, 1e-30), (0, 1e30)])
def test_units_do_not_matter(offset, scale):
    random = np.random.default_rng(0)
    truth = eddies(random)
    hidden = clouds(random)
    plain = filled(truth, hidden)
    moved = filled(offset + scale * truth, hidden)
    np.testing.assert_allclose((moved.v - offset) / scale, plain.v, atol=0.01)
    np.testing.assert_allclose(moved.v_stderr / scale, plain.v_stderr, rtol=0.02)


def test_a_constant_is_filled_exactly():
    out = filled(np.full(SHAPE, 0.1), clouds(np.random.default_rng(0)))
    assert (out.v == 0.1).all()
    assert (out.v_stderr == 0).all()


def test_the_error_grows_with_the_depth_into_a_cloud_as_claimed():
    random = np.random.default_rng(0)
    shape = (40, 24, 24)
    truth = smooth(random, shape, (0, 2, 2)) + 0.1 * random.normal(size=shape)
    t, _, x = np.indices(shape)
    depth = np.where(t % 2, x - 15, 8 - x) * (t % 3 > 0)
    out = filled(truth, depth > 0)
    claimed = [rms(out.v_stderr.values[depth == k]) for k in (1, 2, 3, 6)]
    real = [rms((out.v.values - truth)[depth == k]) for k in (1, 2, 3, 6)]
    assert np.all(np.diff(claimed) > 0)
    assert claimed[-1] > 2.5 * claimed[0]
    assert np.abs(np.log(np.divide(claimed, real))).max() < np.log(1.6)
