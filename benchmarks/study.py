"""The paper's simulation study, beside its published figures and the oracle's.

    python benchmarks/study.py [--quick] [--methods ...] [--workers N]

Each of the 12 settings has 50 fixed targets, reconstructed from the fits to 100 fresh samples.
Errors are integrated over the missing part; complete targets count as zero.
"""

import argparse
import multiprocessing
import os

import dask
import numpy as np
import pandas as pd
from dask.diagnostics import ProgressBar

import xfrag

IRREGULAR = ("AYesCE", "AYes", "ANoCE", "ANo", "PACE")
REGULAR = ("AYes", "ANo", "PACE", "KRAUS")
#: The MSE in Tables 1 to 3 of Kneip and Liebl (2020), by process, n and m.
PAPER = {
    ("DGP1", 50, 15): (0.161, 0.164, 0.222, 0.224, 1.685),
    ("DGP1", 50, 30): (0.136, 0.137, 0.202, 0.209, 0.707),
    ("DGP1", 100, 15): (0.131, 0.131, 0.207, 0.211, 1.145),
    ("DGP1", 100, 30): (0.126, 0.125, 0.170, 0.181, 0.448),
    ("DGP2", 50, 15): (0.198, 0.207, 0.227, 0.230, 0.212),
    ("DGP2", 50, 30): (0.189, 0.192, 0.215, 0.219, 0.206),
    ("DGP2", 100, 15): (0.178, 0.180, 0.213, 0.216, 0.193),
    ("DGP2", 100, 30): (0.177, 0.181, 0.189, 0.197, 0.183),
    ("DGP3", 50, 51): (0.168, 0.234, 0.223, 0.254),
    ("DGP3", 100, 51): (0.142, 0.194, 0.179, 0.184),
    ("DGP4", 50, 51): (0.276, 0.307, 11.564, 0.330),
    ("DGP4", 100, 51): (0.232, 0.261, 0.834, 0.258),
}
GRID = np.linspace(0, 1, 51)


def published(setting):
    return dict(zip(IRREGULAR if setting[0] < "DGP3" else REGULAR, PAPER[setting], strict=True))


def oracle(process, targets):
    """The conditional mean under the true moments, written out from their formulas."""
    decay, power = (5, 1) if process < "DGP3" else (1, 2)
    k = np.arange(1, 51)

    def mean_and_modes(u):
        angle = np.pi * u[:, None] * k
        cosines = np.cos(angle) * np.exp(-((k - 1) ** 2) / decay / 2)
        sines = np.sin(angle) * np.exp(-(k**2) / decay / 2)
        return u**power + np.sin(2 * np.pi * u), np.c_[cosines, sines] / np.sqrt(decay)

    (grid_mean, grid_modes), curves = mean_and_modes(GRID), []
    noise = max(float(targets.true_noise_variance), 1e-12)
    for y, u in zip(
        *np.broadcast_arrays(targets.value.values, targets.argument.values), strict=True
    ):
        mean, modes = mean_and_modes(u[~np.isnan(y)])
        weights = np.linalg.solve(
            modes @ modes.T + noise * np.eye(len(mean)), y[~np.isnan(y)] - mean
        )
        curves.append(grid_mean + grid_modes @ modes.T @ weights)
    return np.array(curves)


def one_run(setting, methods, targets, seed):
    """Return each method's values and standard errors for the targets, from one sample."""
    sample, models, results = xfrag.simulate(*setting, seed=seed), {}, {}
    for method in methods:
        # The paper's estimators and PACE rest on the same smoothed moments.
        fitted = "AYesCE" if method in IRREGULAR else method
        if fitted not in models:
            models[fitted] = sample.frag.fit(method=fitted)
        out = targets.frag.reconstruct(model=models[fitted], method=method, grid=GRID)
        results[method] = out.value.values, out.value_stderr.values
    return results


def scores(setting, targets, runs):
    """Return a row of scores for each method."""
    points = targets.argument.where(targets.value.notnull()).transpose("curve", ...).values
    missing = (np.nanmin(points, 1)[:, None] - 1e-9 > GRID) | (
        np.nanmax(points, 1)[:, None] + 1e-9 < GRID
    )

    def integral(values):
        return np.trapezoid(values * missing, GRID).mean()

    truth = targets.true_curve.values
    best = integral((oracle(setting[0], targets) - truth) ** 2)
    for method in runs[0]:
        value, stderr = np.stack([run[method] for run in runs], axis=1)
        bias, variance = integral((value.mean(0) - truth) ** 2), integral(value.var(0))
        yield dict(zip(("process", "n", "m"), setting, strict=True)) | {
            "method": method,
            "mse": bias + variance,
            "bias2": bias,
            "variance": variance,
            "paper": published(setting).get(method, np.nan),
            "oracle": best,
            "over_oracle": (bias + variance) / best if setting[0] < "DGP3" else np.nan,
            "coverage": (np.abs(value - truth) <= 1.96 * stderr)[:, missing].mean(),
        }


def study(n_runs, n_targets=50, methods=None, settings=tuple(PAPER)):
    """Return the table of scores, computed by dask's current scheduler."""
    targets, tasks = {}, []
    for number, setting in enumerate(settings):
        targets[setting] = xfrag.simulate(setting[0], n_targets, setting[2], seed=number)
        own = [*published(setting), "auto"]
        own = [each for each in methods or own if each in own or each == "likelihood"]
        task = dask.delayed(one_run)
        seeds = 1000 * (number + 1) + np.arange(n_runs)
        given = dask.delayed(targets[setting], traverse=False)
        tasks.append([task(setting, own, given, seed) for seed in seeds])
    done = zip(settings, dask.compute(*tasks), strict=True)
    return pd.DataFrame(row for each, runs in done for row in scores(each, targets[each], runs))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="3 runs in place of 100")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--targets", type=int, default=50)
    parser.add_argument("--methods", nargs="+", help="default: the paper's, and auto")
    parser.add_argument("--workers", type=int, default=multiprocessing.cpu_count())
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # For the workers, which have a core each.
    with dask.config.set(scheduler="processes", num_workers=arguments.workers), ProgressBar(dt=1):
        table = study(
            3 if arguments.quick else arguments.runs, arguments.targets, arguments.methods
        )
    print(table.to_string(index=False, float_format="{:.4f}".format, na_rep=""))


if __name__ == "__main__":
    main()
