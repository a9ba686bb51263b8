"""Each tuned rule of the model, on a cube that is filled badly without it."""

import numpy as np
import pytest

import xfrag
from xfrag._cubes.basis import Basis, Grid
from xfrag._cubes.clouds import copied_clouds
from xfrag._cubes.errors import Cells, Errors, Size
from xfrag._cubes.field import _with_known_seasons
from xfrag._cubes.slopes import slopes
from xfrag._cubes.spread import Spread

from .scenes import SHAPE, SPACE, clouds, eddies, filled, labelled, rms, scores, smooth

T, Y, X = np.indices(SHAPE)
TINY = (5, 4, 5)


@pytest.fixture
def random():
    return np.random.default_rng(0)


def over_seeds(make):
    """Return the RMSE over that of the plain fill, and the mean coverage."""
    rmse, plain, coverage, _ = np.transpose(
        [scores(*make(np.random.default_rng(seed))) for seed in range(10)]
    )
    return rms(rmse) / rms(plain), coverage.mean()


def test_lively_places_get_wider_errors_than_calm_ones(random):
    is_lively = X < 10
    truth = smooth(random, SHAPE, (0, 2, 2)) * np.where(is_lively, 1, 0.1)
    hidden = clouds(random)
    stderr = filled(truth, hidden).v_stderr.values
    assert np.median(stderr[hidden & (X < 5)]) > 2 * np.median(stderr[hidden & (X >= 15)])


def test_the_spread_stays_positive_where_a_blur_rings():
    t = np.arange(20.0)
    basis = Basis(Grid(t, np.arange(16.0), np.arange(20.0), np.c_[np.cos(t), np.sin(t)]))
    x = 1000.0 * ((T == 5) & (Y == 2) & (X == 2))
    assert Spread.of(basis, x.astype("f4"), T >= 0).sigma.min() > 0.1


def test_the_levels_of_images_do_not_count_as_spread(random):
    truth = eddies(random) + 100 * random.normal(size=(20, 1, 1))
    assert scores(truth, clouds(random)).rmse < 0.2


def test_large_levels_of_pixels_do_not_count_as_noise(random):
    truth = eddies(random) + 300 * random.normal(size=SHAPE[1:])
    assert scores(truth, clouds(random)).rmse < 0.25


def test_a_single_reading_gives_a_pixel_its_level(random):
    truth = 5 * random.normal(size=SHAPE[1:]) + eddies(random)
    assert scores(truth, np.where(X % 5, clouds(random), T > 0)).rmse < 0.25


def test_a_trend_is_carried_through_a_long_empty_stretch(random):
    shape = (200, 10, 12)
    t, _, x = np.indices(shape)
    hidden = clouds(random, shape, 0.3) | ((t >= 40) & (t < 160))
    truth = 0.5 * t + 0.2 * x + 0.05 * random.normal(size=shape)
    assert scores(truth, hidden).rmse < 0.2


def test_single_empty_images_are_left_to_the_model(random):
    ours = scores(eddies(random), T % 2 == 0)
    assert ours.rmse < 0.85 * ours.plain
    assert ours.coverage > 0.92


def test_a_handful_of_readings_is_not_overfitted():
    ratio, coverage = over_seeds(lambda r: (r.normal(size=TINY), clouds(r, TINY, 0.8)))
    assert ratio < 1.15
    assert coverage > 0.91


def test_a_handful_of_skewed_readings_gives_no_false_certainty():
    ratio, coverage = over_seeds(lambda r: (np.exp(eddies(r, TINY)), clouds(r, TINY, 0.95)))
    assert ratio < 1.25
    assert coverage > 0.95


def test_the_spectrum_allows_for_the_smoothness_of_a_fill(random):
    ours = scores(eddies(random, noise=0.5), clouds(random, cover=0.85))
    assert ours.rmse < 0.675 * ours.plain


def test_a_small_cube_is_solved_to_the_end(random):
    assert scores(smooth(random, SHAPE, (4, 5, 5)), clouds(random)).claimed < 0.018


def test_the_solver_reaches_deep_into_wide_clouds(random):
    shape = (6, 100, 100)
    truth = smooth(random, shape, (0, 12, 12)) + 0.003 * random.normal(size=shape)
    ours = scores(truth, clouds(random, shape, 0.6, 0.12))
    assert ours.rmse < 0.76 * ours.plain


def test_the_solver_copes_with_lasting_detail_under_passing_weather(random):
    shape = (20, 60, 60)
    truth = smooth(random, shape, (8, 2, 2)) + smooth(random, shape, (0, 8, 8))
    truth += 0.02 * random.normal(size=shape)
    ours = scores(truth, clouds(random, shape, 0.6, 0.12))
    assert ours.rmse < 0.47 * ours.plain


def test_pixels_that_move_together_are_found(random):
    shape = (300, 8, 8)
    kind = random.integers(0, 2, shape[1:])
    truth = random.normal(size=(300, 2))[:, kind] + 0.1 * random.normal(size=shape)
    assert scores(truth, clouds(random, shape, 0.3)).rmse < 0.35


def test_chance_patterns_of_far_pixels_are_not_learnt(random):
    shape = (45, 20, 20)
    assert scores(eddies(random, shape, 0.3), clouds(random, shape)).coverage > 0.91


def test_images_that_resemble_each_other_are_found_at_each_scale(random):
    shape = (12, 48, 48)
    coarse = smooth(random, (3, 48, 48), (0, 3, 3))[np.arange(12) % 3]
    fine = random.normal(size=(4, 48, 48))[random.permutation(12) % 4]
    truth = 2 * coarse + 0.5 * fine + 0.05 * random.normal(size=shape)
    assert scores(truth, clouds(random, shape, 0.3)).rmse < 0.85


def test_each_pixel_has_its_own_season(random):
    shape = (110, 4, 5)
    t = np.indices(shape)[0]
    hidden = clouds(random, shape, 0.2) | ((t >= 40) & (t < 52))
    truth = 3 * np.sin(2 * np.pi * t / 36.5) * random.normal(size=shape[1:])
    assert scores(truth + 0.2 * random.normal(size=shape), hidden, "10D").rmse < 0.3


def test_summers_alone_do_not_give_three_harmonics():
    t = np.arange(110.0)
    phases = np.outer(2 * np.pi * t / 36.5, [1, 2, 3])
    seasons = np.dstack([np.cos(phases), np.sin(phases)]).reshape(110, 6)
    grid = Grid(t, np.zeros(1), np.zeros(1), seasons, 6)
    is_summer = (t % 36.5 < 9)[:, None, None]
    assert _with_known_seasons(grid, is_summer).seasons.shape[1] <= 2
    assert _with_known_seasons(grid, ~is_summer | is_summer).seasons.shape[1] == 6


def test_a_saved_model_follows_a_change_of_level(random):
    shape = (40, 16, 20)
    truth = random.normal(size=shape[1:]) + 0.3 * eddies(random, shape)
    truth[20:] += 0.3 * random.normal(size=shape[1:])
    hidden = clouds(random, shape)
    cube = labelled(np.where(hidden, np.nan, truth))
    out = xfrag.fill(cube[20:], model=xfrag.fit_series(cube[:20], space=SPACE))
    assert rms((out.v.values - truth[20:])[hidden[20:]]) < 0.1


def test_copied_clouds_hide_about_an_eighth_of_the_readings(random):
    seen = ~clouds(random, (64, 16, 20))
    hidden = copied_clouds(seen, random)
    assert not (hidden & ~seen).any()
    assert 0.12 <= hidden.sum() / seen.sum() < 0.15


def test_thin_clouds_leave_half_of_the_images_for_a_second_set(random):
    seen = random.random(SHAPE) > 0.05
    covered = copied_clouds(seen, random).any(axis=(1, 2))
    second = copied_clouds(seen, random, spared=covered).any(axis=(1, 2))
    assert second.any()
    assert not (second & covered).any()


def test_a_clear_cube_gets_made_up_clouds(random):
    assert copied_clouds(np.ones(SHAPE, bool), random).mean() > 0.1


def error_model(errors):
    """Return the standard error where the model's own is 1, and real `errors` were found."""
    n = len(errors)
    cells = Cells(np.tile([1.0, 0, 0, 0], (n, 1)), np.zeros(n), np.ones(n), np.zeros(n))
    simulated = np.full(n, np.sqrt(2 / np.pi))
    return Errors.fit(cells.depth, simulated, cells, errors, 10**6).stderr(cells)[0]


def test_few_errors_are_trusted_less_than_many(random):
    errors = random.normal(size=10_000)
    assert error_model(errors) == pytest.approx(1, abs=0.07)
    assert error_model(errors[:20]) > 1.1
    assert error_model(errors[:100] / 10) > 0.5


def test_the_size_of_errors_is_not_extrapolated(random):
    features = np.c_[np.ones(2000), random.random(2000)]
    size = Size.fit(features, np.exp(features[:, 1]) * random.normal(size=2000), 1)
    np.testing.assert_allclose(size.at(np.array([[1.0, 0], [1, 9]])), [1, np.e], rtol=0.15)


def test_a_helper_gets_its_slope_and_noise_mostly_gets_none(random):
    helper = eddies(random)
    y = 2 * helper + eddies(random, noise=0.3)
    assert slopes(y, [helper])[0] == pytest.approx(2, abs=0.25)
    chance = [slopes(y, [random.normal(size=SHAPE)])[0] for _ in range(10)]
    assert np.count_nonzero(chance) < 7


@pytest.mark.parametrize(("count", "size"), [(3, 4), (7, 8), (20, 8)])
def test_spikes_do_not_reach_the_fill(random, count, size):
    truth = eddies(random)
    hidden = clouds(random)
    spikes = np.zeros(SHAPE)
    spikes.flat[random.choice(np.flatnonzero(~hidden), count)] = size
    with pytest.warns(UserWarning, match=f"{count} of the readings"):
        assert scores(truth + spikes, hidden).rmse < 0.14


def test_a_stuck_pixel_is_found_but_a_resting_one_is_not(random):
    truth = np.maximum(eddies(random, (60, 8, 8)), -0.5)
    truth[:, 0, 0] = -0.5
    hidden = clouds(random, truth.shape, 0.1)
    filled(truth, hidden)  # A warning would be an error.
    truth[:, 4, 4] = 0.1
    with pytest.warns(UserWarning, match=f"{np.sum(~hidden[:, 4, 4])} of the readings"):
        filled(truth, hidden)


def test_a_thin_front_is_no_spike(random):
    truth = 5.0 * (X + Y > 10 + T) + 0.02 * random.normal(size=SHAPE)
    ours = scores(truth, clouds(random))  # A warning would be an error.
    assert ours.rmse < ours.plain


def test_errors_grow_where_nothing_was_ever_read(random):
    """No copied cloud is as deep as half of the grid, so none can calibrate the errors there."""
    shape = (20, 24, 40)
    truth = eddies(random, shape)
    hidden = clouds(random, shape, 0.2)
    hidden[:, :, 20:] = True
    out = filled(truth, hidden, n_draws=10, seed=0)
    far = np.s_[:, :, 30:]
    assert 0.6 < rms(out.v_stderr.values[far]) / rms((out.v.values - truth)[far]) < 1.5
    drawn = (out.v_draws - out.v).transpose("draw", ...).values[..., 30:]
    assert rms(drawn) == pytest.approx(rms(out.v_stderr.values[far]), rel=0.3)
