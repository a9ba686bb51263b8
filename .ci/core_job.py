"""Curves, a series and a cube, for an installed xfrag with its core dependencies only."""

import importlib.resources
import importlib.util

import xarray as xr

import xfrag

assert not any(map(importlib.util.find_spec, ["matplotlib", "distributed", "numba"]))
assert (importlib.resources.files("xfrag") / "py.typed").is_file()
assert xfrag.datasets.greensboro().sizes["time"] == 8760

xfrag.datasets.market().frag.fold(tz="Europe/Berlin").to_netcdf("days.nc")
with xr.open_dataset("days.nc", chunks={"curve": 100}) as days:
    days.frag.fit("price", argument="load").save("model.nc")
    model = xfrag.open_model("model.nc")
    days.frag.reconstruct("price", argument="load", model=model).to_netcdf("whole.nc")
assert xr.load_dataset("whole.nc").price.notnull().all()

weather = xfrag.datasets.greensboro().sel(time="2001-07")
logger = weather.where(weather.time.dt.day != 10)
logger.frag.fit_series().save("series.nc")
logger.chunk().frag.fill(model=xfrag.open_model("series.nc")).to_netcdf("filled.nc")
assert xr.load_dataset("filled.nc").humidity.notnull().all()

images = xfrag.datasets.cloudy_sea(days=10)
images.chunk(time=1).frag.fill("sst", space=("lat", "lon"), mask="sea").to_netcdf("clear.nc")
assert (xr.load_dataset("clear.nc").sst.notnull() == images.sea).all()

print(f"Curves, a series and a cube run from {xfrag.__file__}")
