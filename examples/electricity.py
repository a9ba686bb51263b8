"""Whole supply curves from a year of hourly power prices, and the price effect of more wind.

    python examples/electricity.py [CSV]

Each working day shows the price on a slice of the residual load (load less wind and solar).
The file needs the columns timestamp, price and load, and either wind and solar or wind_solar.
With no file, a simulated market stands in. Results go to the folder `output`.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from market_csv import read_market
from pandas.tseries.offsets import Easter

import xfrag

WHERE = {"argument": "residual_load"}
#: A day resembles the days around it, and the price does not fall as the load rises.
KNOWN = {"neighbours": 5, "monotone": "increasing"}
#: In GW.
MORE_WIND = 5


def is_working_day(days):
    """Monday to Friday, except for Germany's national holidays."""
    since_easter = (days - pd.to_datetime(days.year.astype(str)).map(Easter().rollforward)).days
    fixed = days.strftime("%m-%d").isin(["01-01", "05-01", "10-03", "12-25", "12-26"])
    return (days.day_of_week < 5) & ~fixed & ~since_easter.isin([-2, 1, 39, 50])


def fragments(path):
    """Return price and residual load with a row for each working day."""
    if path is None:
        print("No file given: running on a simulated market.")
        hourly = xfrag.datasets.market()
    else:
        hourly = read_market(path)
    renewable = hourly.wind_solar if "wind_solar" in hourly else hourly.wind + hourly.solar
    hourly["residual_load"] = (hourly["load"] - renewable) / 1000
    hourly.residual_load.attrs = {"long_name": "load less wind and solar", "units": "GW"}
    hourly.price.attrs = {"long_name": "day-ahead price", "units": "EUR/MWh"}
    days = hourly[["price", "residual_load"]].frag.fold()
    return days.isel(curve=is_working_day(days.indexes["curve"]))


def draw(days, whole, path):
    figure, (left, right) = plt.subplots(
        1, 2, figsize=(11, 4), sharex=True, sharey=True, layout="constrained"
    )
    xfrag.plot.fragments(days, "price", curves=40, ax=left, **WHERE)
    xfrag.plot.reconstruction(whole, curves=4, ax=right)
    xfrag.plot.fragments(days, "price", curves=4, ax=right, linestyle="none", **WHERE)
    left.set_title("Each day shows a slice of its curve")
    right.set(title="Four days made whole, with 95% bands", ylabel="")
    figure.savefig(path, dpi=100)


def gains(days):
    """Print the error on hidden parts of the days, without and with what is known of them."""
    print("RMSE on hidden hours, in EUR/MWh:")
    scores = days.frag.validate("price", methods="auto", **WHERE).rmse
    both = days.frag.validate("price", methods="auto", **WHERE, **KNOWN).rmse
    print(f"  {scores.loc['linear']:.2f} with straight lines")
    print(f"  {scores.loc['auto']:.2f} with each day alone")
    print(f"  {both.loc['auto']:.2f} with monotone")
    print(f"  {both.loc['auto with context']:.2f} with monotone and neighbours")


def wind_effect(days):
    """Print how the mean price would change with more wind, by month and for the year.

    More wind moves each hour down its day's curve. Each draw has curves and a model of its own.
    """
    load = days.residual_load.round()
    grid = np.arange(int(load.min()) - MORE_WIND - 1, int(load.max()) + 2)
    drawn = {"model_error": True, "n_draws": 60, "seed": 0}
    price = days.frag.sample(
        "price", grid=grid, domain=grid[[0, -1]], **drawn, **WHERE, **KNOWN
    ).price
    change = price.shift(residual_load=MORE_WIND) - price  # The grid has steps of 1 GW.
    hours = (load.rename("hours") == price.residual_load).sum(load.dims[1])
    by_day = change.weighted(hours).mean("residual_load")
    periods = {f"month {month:2}": each for month, each in by_day.groupby("curve.month")}
    print(f"The price effect of {MORE_WIND} GW more wind, in EUR/MWh, with its 95% interval:")
    for title, each in (periods | {"the year": by_day}).items():
        draws = each.mean("curve")
        print(f"  {title}: {draws.mean():6.2f} ± {1.96 * draws.std():.2f}")


def main(path=None):
    folder = Path("output")
    folder.mkdir(exist_ok=True)
    days = fragments(path)
    days.to_netcdf(folder / "fragments.nc")

    with xr.open_dataset(folder / "fragments.nc", chunks={"curve": 100}) as lazy, xfrag.progress():
        whole = lazy.frag.reconstruct("price", interval=0.95, **WHERE, **KNOWN)
        whole.to_netcdf(folder / "whole.nc")

    whole = xr.load_dataset(folder / "whole.nc")
    draw(days, whole, folder / "electricity.png")
    done = int(whole.price.notnull().all("residual_load").sum())
    print(f"{done} of {whole.sizes['curve']} working days are whole, from", end=" ")
    print(
        f"{int(days.price.count())} prices with a mean of {float(days.price.mean()):.2f}", end=" "
    )
    print(f"at a mean residual load of {float(days.residual_load.mean()):.3f} GW.")
    print(f"Wrote {folder / 'whole.nc'} and {folder / 'electricity.png'}.")
    gains(days)
    wind_effect(days)


if __name__ == "__main__":
    if len(sys.argv) > 2 or sys.argv[1:] in (["-h"], ["--help"]):
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (OSError, ValueError) as error:
        sys.exit(f"Error: {error}")
