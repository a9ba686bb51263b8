"""Fill the clouds in a month of simulated satellite images, and put an error on an area's mean.

    python examples/clouds.py

The picture and the filled cube go to the folder `output`.
"""

from pathlib import Path

import numpy as np

import xfrag

SPACE = ("lat", "lon")


def main():
    images = xfrag.datasets.cloudy_sea()
    filled = images.frag.fill("sst", space=SPACE, mask="sea", interval=0.95, n_draws=30, seed=0)

    truth = images.cloudless.where(images.sst.isnull())
    lines = images.sst.interpolate_na("time")
    ours, theirs = (float(np.sqrt(((each - truth) ** 2).mean())) for each in (filled.sst, lines))
    held = (filled.sst_lower <= truth) & (truth <= filled.sst_upper)
    print(f"{int(truth.count())} cloudy pixels filled with", end=" ")
    print(f"RMSE {ours:.2f} °C, against {theirs:.2f} °C for straight lines in time.")
    print(f"The 95% intervals hold {float(held.sum() / truth.count()):.0%} of them.")

    cloudiest = images.time[int(truth.count(SPACE).values.argmax())]
    weights = np.cos(np.deg2rad(images.lat))
    means = filled.sst_draws.sel(time=cloudiest).weighted(weights).mean(SPACE)
    true_mean = images.cloudless.sel(time=cloudiest).weighted(weights).mean(SPACE)
    print(
        f"The sea's mean on the cloudiest day: {means.mean():.3f} ± {means.std():.3f} °C;", end=" "
    )
    print(f"the truth is {true_mean:.3f}.")

    Path("output").mkdir(exist_ok=True)
    filled.drop_vars("sst_draws").to_netcdf("output/clouds.nc")
    image, *_ = xfrag.plot.filled(filled.sel(time=cloudiest), "sst")
    image.figure.savefig("output/clouds.png", dpi=100)


if __name__ == "__main__":
    main()
