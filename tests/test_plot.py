import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot

import xfrag
from tests import helpers
from tests.verbs.test_fill import gaps, hours
from tests.verbs.test_fill_cubes import cloudy, fill, smooth


@pytest.fixture
def ax():
    figure, ax = pyplot.subplots()
    yield ax
    figure.canvas.draw()
    pyplot.close(figure)


@pytest.fixture(scope="module")
def ds():
    ds, _ = helpers.padded(100, width=0.4, complete=0)
    ds.y.attrs, ds.argument.attrs = {"long_name": "price", "units": "EUR"}, {"units": "GW"}
    return ds


@pytest.fixture(scope="module")
def model(ds):
    return ds.frag.fit(method="AYesCE")


@pytest.mark.parametrize("layout", ["padded", "ragged"])
@pytest.mark.parametrize("chunked", [False, True])
def test_fragments_draws_the_chosen_curves(ds, layout, chunked, ax):
    data = ds if layout == "padded" else xfrag.from_dataframe(ds.to_dataframe(), value="y")
    data = data.chunk(dict.fromkeys(data.dims, 30)) if chunked else data
    lines = xfrag.plot.fragments(data, curves=[70, 3], ax=ax)
    for line, row in zip(lines, [70, 3], strict=True):
        np.testing.assert_array_equal(line.get_data(), [ds.argument[row], ds.y[row]])


def test_only_the_chunks_drawn_are_loaded(ds, model, ax):
    reads, lazy = [], ds.chunk(curve=10)
    spy = lazy.y.data.map_blocks(lambda block: reads.append(1) or block, meta=np.empty((0, 0)))
    lazy["y"] = lazy.y.copy(data=spy)
    xfrag.plot.fragments(lazy, curves=2, ax=ax)
    xfrag.plot.reconstruction(lazy.frag.reconstruct(model=model), curves=[5], ax=ax)
    assert len(reads) == 3


def test_reconstruction_tells_the_parts_apart(ds, model, ax):
    out = ds.frag.reconstruct(model=model)
    band, *lines = xfrag.plot.reconstruction(out, curves=[0], ax=ax)
    assert [line.get_linestyle() for line in lines] == ["-", "--", ":"]
    for flag, line in enumerate(lines):
        own = out.y_source[0].values == flag
        assert own.any()
        np.testing.assert_array_equal(line.get_ydata()[own], out.y[0, own])
        assert np.isfinite(line.get_ydata()[~own]).sum() <= 2
    top = float((out.y + 1.96 * out.y_stderr)[0].max())
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(top, rel=1e-3)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("argument [GW]", "price [EUR]")


def test_mean_lies_over_the_scatter(ds, ax):
    *points, line = xfrag.plot.mean(ds, ax=ax)
    assert len(points) == 100
    np.testing.assert_array_equal(line.get_ydata(), ds.frag.mean())


def test_covariance_is_blank_where_not_estimable(ds, ax):
    model = ds.frag.fit()
    (mesh,) = xfrag.plot.covariance(model, ax=ax)
    assert not model.estimable.all()
    np.testing.assert_array_equal(mesh.get_array().mask, ~model.estimable)


def test_eigenfunctions_are_dashed_beyond_the_observed_set(model, ax):
    solid, dashed = xfrag.plot.eigenfunctions(model, (0.4, 0.6), n_components=1, ax=ax)
    drawn = [line.get_xdata()[np.isfinite(line.get_ydata())] for line in (solid, dashed)]
    assert (drawn[0].min(), drawn[0].max()) == pytest.approx((0.4, 0.6))
    assert drawn[1].min() < 0.4 < 0.6 < drawn[1].max()


def test_validation_has_a_bar_for_each_score(ds, ax):
    scores = ds.frag.validate(methods="ANo")
    bars = xfrag.plot.validation(scores, "mae", ax=ax)
    assert sorted(bar.get_width() for bar in bars) == sorted(scores.mae.values)


def test_the_scores_of_series_have_their_baselines_in_grey(ax):
    ds = hours(5).to_dataset().assign(w=1000 * hours(5) ** 2)
    scores = ds.frag.validate_series(using=())
    bars = xfrag.plot.validation(scores.sel(variable=["w"]), ax=ax)
    assert [bar.get_width() for bar in bars] == sorted(scores.rmse[1].values, reverse=True)
    bars = xfrag.plot.validation(scores, ax=ax)
    shares = (scores.rmse / scores.rmse.max("method")).transpose("method", "variable")
    np.testing.assert_allclose([bar.get_width() for bar in bars], shares.values.ravel())
    assert [len(set(bar.get_facecolor()[:3])) == 1 for bar in bars] == [False] * 2 + [True] * 4
    with pytest.raises(ValueError, match="select one on 'site'"):
        xfrag.plot.validation(scores.expand_dims(site=2, axis=1), ax=ax)


def test_durations_are_drawn_in_hours(ax):
    (line,) = xfrag.plot.fragments(xfrag.datasets.market(3).frag.fold(), "price", curves=1, ax=ax)
    assert line.get_xdata().tolist() == list(range(24))


def test_a_model_displays_its_choices(model):
    for text in (repr(model), model._repr_html_()):
        assert repr(model.tuning["covariance_bandwidth"]) in text


def test_the_missing_extra_is_named():
    code = "import sys; sys.modules['matplotlib'] = None; import xfrag; "
    code += "xfrag.plot.fragments(xfrag.simulate('DGP1'))"
    failure = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "pip install matplotlib" in failure.splitlines()[-1]


def test_fills_are_drawn_apart_from_readings_and_scores_as_points():
    hidden = gaps(480)
    result = hours().where(~hidden).frag.fill()
    _, filled, measured = xfrag.plot.filled(result)
    np.testing.assert_array_equal(np.isnan(measured.get_ydata()), hidden)
    np.testing.assert_array_equal(filled.get_ydata()[hidden], result.v[hidden])
    scores = helpers.shared()[0].frag.scores(method="PACE", n_components=3)
    points = xfrag.plot.scores(scores, components=(3, 1))[0].get_offsets()
    np.testing.assert_array_equal(points, scores.y_score.sel(component=[3, 1]))


def images_of(result, **keywords):
    meshes = xfrag.plot.filled(result, **keywords)
    pyplot.close(meshes[0].figure)
    return meshes, [each.get_array().filled(np.nan) for each in meshes]


def test_an_image_is_drawn_beside_its_fill_and_its_error():
    cube = smooth((6, 8, 10))
    cube[3, :4] = cube[1, :1] = cube[..., -1] = np.nan
    cube["lon"] = (cube.lon + 358) % 360 - 180
    result = fill(cube.rename(lat="grid row"), space=("grid row", "lon"))
    meshes, images = images_of(result.transpose("lon", ...).chunk())
    np.testing.assert_array_equal(images, [cube[3], result.v[3], result.v_stderr[3]])
    assert meshes[0].get_clim() == meshes[1].get_clim()
    assert meshes[0].axes.get_xlim() == (177.75, 182.75)
    np.testing.assert_array_equal(images_of(result.isel(time=1))[1][0], cube[1])
    with pytest.raises(ValueError, match="select one on 'depth'"):
        xfrag.plot.filled(result.expand_dims(depth=2))


def test_one_dimension_of_space_is_drawn_against_time(ax):
    result = fill(cloudy(smooth((20, 1, 8)))[:, 0], space="lon")
    _, axes = pyplot.subplots(3)
    meshes, images = images_of(result, ax=axes)
    assert [each.axes for each in meshes] == list(axes)
    np.testing.assert_array_equal(images[1], result.v.T)
    with pytest.raises(ValueError, match="pass three axes"):
        xfrag.plot.filled(result, ax=ax)
    assert len(xfrag.plot.filled(result.isel(lon=0), ax=ax)[-1].get_ydata()) == 20
