"""Conditioning on a context, against the joint Gaussian distribution written out in full."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from xfrag._curves.context.draws import shared_errors
from xfrag._curves.context.means import Doubt
from xfrag._curves.context.predictor import InContext
from xfrag._curves.context.record import RHO, Context, Dependence, Helper, Panel, Sources
from xfrag._curves.data.curves import Curves
from xfrag._curves.likelihood.conditional import ConditionalMean
from xfrag._curves.predictor import Options
from xfrag._curves.process import Process
from xfrag._curves.rough import Rough

G, N, NOISE = 5, 6, 0.1
GRID, TIME = np.linspace(0, 1, G), np.array([0, 1, 2, 3.5, 4, 9])
LEADING = [0, 1, G, G + 1]


@pytest.fixture(scope="module")
def case():
    """A context, data (N, 2 G) with holes, and the mean and covariance of both variables."""
    random = np.random.default_rng(0)
    rough = Rough(np.full(G, 0.4), 3 * GRID)
    processes = tuple(
        Process(
            GRID,
            random.normal(size=G),
            root @ root.T,
            np.full(G, NOISE),
            np.ones((G, G), bool),
            rough=each,
        )
        for root, each in zip(random.normal(size=(2, G, G)), (rough, None), strict=True)
    )
    roots = random.normal(size=(4, 4, 4)) / 3
    dependence = Dependence(roots @ roots.mT, random.normal(size=(1, 4)), np.zeros((1, 4, 4)))
    helpers, slopes = (Helper("x", "curve"), Helper("z", "number")), random.normal(size=(1, G))
    covariate = random.normal(size=(N, 1))

    own, other = (ConditionalMean(each, Options()).root for each in processes)
    loading = np.block([[own, slopes.T * other], [0 * own, other]])
    lead, trail = loading[:, LEADING], np.delete(loading, LEADING, axis=1)
    alone = trail @ trail.T + np.pad(rough.covariance(), (0, G))
    covariance = np.kron(np.eye(N), alone) + sum(
        np.kron(rho ** abs(TIME - TIME[:, None]), lead @ term @ lead.T)
        for rho, term in zip(RHO, dependence.terms, strict=True)
    )
    mean = np.r_[processes[0].mean, processes[1].mean] + covariate @ dependence.effects @ lead.T
    effects = random.normal(size=(1, G))
    mean[:, :G] += covariate @ effects
    data = np.where(random.random((N, 2 * G)) < 0.6, 2 * random.normal(size=(N, 2 * G)), np.nan)
    data[2, :G] = data[4, G:] = np.nan
    curves, helper = (Curves.from_padded(GRID, each) for each in np.hsplit(data, 2))

    def predictor(neighbours):
        sources = Sources(("x", "z"), neighbours, 1.0, helpers)
        return InContext(Context(sources, processes, slopes, (2, 2), dependence, {}, effects))

    def conditional(rows):
        seen = np.flatnonzero(~np.isnan(data) & np.isin(np.arange(N), rows)[:, None])
        gain = np.linalg.solve(
            covariance[seen][:, seen] + NOISE * np.eye(len(seen)), covariance[seen]
        )
        left = (covariance - covariance[:, seen] @ gain).reshape(N, 2 * G, N, 2 * G)
        return (mean + ((data - mean).flat[seen] @ gain).reshape(N, -1))[:, :G], left[:, :G, :, :G]

    return predictor, Panel(curves, (helper,), (covariate,), TIME), conditional


@pytest.mark.parametrize("neighbours", [(5, 5), (2, 0), (0, 1), (1, 3), (0, 0)])
def test_mean_and_variance(case, neighbours):
    predictor, panel, conditional = case
    done = []
    for rows, estimate in predictor(neighbours).estimates(panel, slice(0, N), GRID):
        for k, row in enumerate(rows):
            mean, covariance = conditional(range(row - neighbours[0], row + neighbours[1] + 1))
            np.testing.assert_allclose(estimate.value[k], mean[row], 0, 1e-8)
            np.testing.assert_allclose(
                estimate.variance[k], np.diag(covariance[row, :, row]), 0, 1e-8
            )
            done.append(row)
    assert sorted(done) == list(range(N))


@pytest.mark.parametrize("rough", [None, Rough(np.full(G, 0.4), 3 * GRID)])
@pytest.mark.parametrize("own_points", [False, True])
def test_a_rare_or_missing_level_adds_its_doubt(rough, own_points):
    random = np.random.default_rng(1)
    root, Psi, effects = (random.normal(size=(k, G)) for k in (3, 2, 2))
    noise, everywhere = np.full(G, NOISE), np.ones((G, G), bool)
    process = Process(GRID, GRID**2, root.T @ root, noise, everywhere, rough=rough)
    doubt = Doubt(Psi, np.zeros(2, int), np.array([[0.0, 0.1], [0.5, 0.9]]))
    sources = Sources(("g",), (0, 0), 0.0, (Helper("g", "category", levels=("a", "b")),))
    context = Context(sources, (process,), None, (1,), None, {}, effects, doubt)
    x = np.array([[1, 0], [0, 1], [np.nan, np.nan]])
    data = np.where([[1, 1, 0, 0, 0], [0, 1, 0, 1, 0], [1, 0, 1, 1, 0]], root, np.nan)
    panel = Panel(Curves.from_padded(GRID, data), (), (x,), TIME[:3])
    points = Curves.from_padded(GRID, np.zeros((3, G))) if own_points else GRID

    found = np.full((3, 2, G), np.nan)
    for rows, estimate in InContext(context).estimates(panel, slice(0, 3), points):
        found[rows] = np.stack([estimate.value, estimate.variance], axis=1)
    for y, shift, s, (value, variance) in zip(
        data, [*effects, 0], [*doubt.left, np.ones(2)], found, strict=True
    ):
        mean, seen = process.mean + shift, ~np.isnan(y)
        C = process.whole_covariance + Psi.T * s**2 @ Psi
        gain = np.linalg.solve(C[seen][:, seen] + NOISE * np.eye(seen.sum()), C[seen])
        np.testing.assert_allclose(value, mean + (y - mean)[seen] @ gain, 0, 1e-8)
        np.testing.assert_allclose(variance, np.diag(C - C[:, seen] @ gain), 0, 1e-8)


def test_draws_have_the_joint_covariance_of_all_curves(case):
    predictor, panel, conditional = case
    own = 3 * G
    unit = np.eye(N * (own + 4)).reshape(-1, N, own + 4).swapaxes(0, 1)
    factor = np.empty((N, unit.shape[1], G))
    for rows, each in predictor((5, 5)).estimates(
        panel, slice(0, N), GRID, lambda rows, _: unit[rows, :, own:]
    ):
        factor[rows] = each.errors(unit[rows, :, :own])
    np.testing.assert_allclose(
        np.einsum("adi,bdj->aibj", factor, factor), conditional(range(N))[1], 0, 1e-7
    )


@pytest.mark.parametrize("neighbours", [(2, 1), (0, 2), (3, 0)])
@pytest.mark.parametrize("entries", [1, 200, 2**18])
@pytest.mark.parametrize(("white", "precision"), [(1, 1), (1e-6, 1e-6), (1e-6, 1e4)])
def test_draws_take_the_root_of_each_window(neighbours, entries, white, precision, monkeypatch):
    monkeypatch.setattr("xfrag._curves.context.draws.CACHED_ENTRIES", entries)
    random = np.random.default_rng(2)
    time = np.r_[0:8, 7, 9.5, 400:403]
    n = len(time)
    roots = random.normal(size=(4, 2, 2))
    C = roots @ roots.mT
    C[0] = white * np.eye(2)
    A = np.sqrt(precision) * random.normal(size=(n, 2, 2))
    unit = np.eye(2 * n).reshape(-1, n, 2).swapaxes(0, 1)
    rows = random.permutation(n)
    for row, e in zip(rows, shared_errors(C, A, time, neighbours, rows, unit), strict=True):
        near = np.arange(max(row - neighbours[0], 0), min(row + neighbours[1] + 1, n))
        lag = abs(time[near] - time[near, None])
        prior = np.kron(np.eye(len(near)), C[0])
        prior += sum(np.kron(rho**lag, term) for rho, term in zip(RHO[1:], C[1:], strict=True))
        design = block_diag(*A[near])
        root = np.linalg.cholesky(np.linalg.inv(np.linalg.inv(prior) + design.T @ design))
        T = root[np.repeat(near == row, 2)]
        expected = np.linalg.solve(np.linalg.cholesky(T @ T.T), T)
        np.testing.assert_allclose(e.T[:, 2 * near[0] : 2 * near[-1] + 2], expected, 0, 1e-6)
