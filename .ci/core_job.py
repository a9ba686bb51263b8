"""Both jobs, for an installed xfrag with its core dependencies only."""

import importlib.resources
import importlib.util

import xarray as xr

import xfrag

assert not any(map(importlib.util.find_spec, ["matplotlib", "distributed"]))
assert (importlib.resources.files("xfrag") / "py.typed").is_file()
assert xfrag.datasets.greensboro().sizes["time"] == 8760

xfrag.datasets.market().frag.fold(tz="Europe/Berlin").to_netcdf("days.nc")
with xr.open_dataset("days.nc", chunks={"curve": 100}) as days:
    days.frag.fit("price", argument="load").save("model.nc")
    model = xfrag.open_model("model.nc")
    days.frag.reconstruct("price", argument="load", model=model).to_netcdf("whole.nc")
assert xr.load_dataset("whole.nc").price.notnull().all()
weather = xfrag.datasets.greensboro().sel(time="2001-07")
weather.where(weather.time.dt.day != 10).chunk().frag.fill().to_netcdf("filled.nc")
assert xr.load_dataset("filled.nc").humidity.notnull().all()
print(f"Both jobs run from {xfrag.__file__}")
