"""Fill outages in a year of real hourly weather, and compare with straight lines.

    python examples/weather.py

The picture goes to the folder `output`.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xfrag


def with_outages(series, random):
    """Lose forty stretches of 2 to 36 hours."""
    lost = np.zeros(series.size, bool)
    for start in random.integers(series.size, size=40):
        lost[start : start + random.integers(2, 37)] = True
    return series.where(~lost)


def main():
    truth, random = xfrag.datasets.greensboro(), np.random.default_rng(0)
    logger = truth.map(with_outages, random=random, keep_attrs=True)
    bounds = {"humidity": (0, 100), "irradiance": (0, None)}
    filled = logger.frag.fill(bounds=bounds, interval=0.95, n_draws=30, seed=0)

    lost = logger.temperature.isnull()
    ours, lines = (
        float(((each.temperature - truth.temperature)[lost] ** 2).mean() ** 0.5)
        for each in (filled, logger.interpolate_na("time"))
    )
    print(f"{int(lost.sum())} hours of temperature filled with", end=" ")
    print(f"RMSE {ours:.2f} °C, against {lines:.2f} °C for straight lines.")
    totals = filled.irradiance_draws.sum("time") / 1000
    print(f"Sunshine of the year: {totals.mean():.0f} ± {totals.std():.0f} kWh/m²;", end=" ")
    print(f"the truth is {truth.irradiance.sum() / 1000:.0f}.")

    week = {"time": slice("2001-06-24", "2001-07-05")}
    figure, axes = plt.subplots(3, figsize=(10, 6), sharex=True, layout="constrained")
    for name, ax in zip(truth, axes, strict=True):
        ax.plot(truth.time.sel(week), truth[name].sel(week), "k:", linewidth=1, label="truth")
        xfrag.plot.filled(filled.sel(week), name, ax=ax)
        ax.set(xlabel="", ylabel=f"{name} [{truth[name].units}]")
    Path("output").mkdir(exist_ok=True)
    figure.savefig("output/weather.png", dpi=100)


if __name__ == "__main__":
    main()
