"""Reconstruct more curves than need to fit in memory, from one netCDF file to another.

python examples/out_of_core.py [number of curves]
"""

import sys
import tempfile
from pathlib import Path

import xarray as xr

import xfrag

size = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
chunks = {"curve": 20_000}

with tempfile.TemporaryDirectory() as name, xfrag.progress():
    folder = Path(name)
    print(f"Simulating {size:,} fragments")
    simulated = xfrag.simulate("DGP1", size, m=24, seed=0, chunks=chunks["curve"])
    simulated.to_netcdf(folder / "fragments.nc")

    with xr.open_dataset(folder / "fragments.nc", chunks=chunks) as ds:
        print("Fitting")
        ds.frag.fit("value").save(folder / "model.nc")

        print("Reconstructing")
        model = xfrag.open_model(folder / "model.nc")
        ds.frag.reconstruct("value", model=model, grid=ds.grid).to_netcdf(folder / "whole.nc")

        print("Comparing with the truth")
        with xr.open_dataset(folder / "whole.nc", chunks=chunks) as whole:
            error = whole.value - ds.true_curve.data
            covered = float((abs(error) <= 1.96 * whole.value_stderr).mean())

print(model)
print(f"95% intervals hold {covered:.1%} of the true values.")
