"""Speed and memory of `fill` with `space=`. Run it on an idle machine.

    python benchmarks/speed_cubes.py [files] [globe] [--images 730] [--side 256]

`files` fills a simulated cube from NetCDF to NetCDF, on one worker and on two, and a tenth of its
images on one. `globe` builds the graph for a year of daily images at 5 km, fills one of its tiles,
and extrapolates.
"""

import argparse
import math
import resource
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import dask
import dask.array as da
import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter
from speed import alone, report, seconds

from xfrag import _chunks

SPACE = ("lat", "lon")
GLOBE = (365, 3600, 7200)


def labelled(values):
    time = xr.date_range("2020", periods=len(values))
    return xr.Dataset({"value": (("time", *SPACE), values)}, {"time": time})


def cloudy(shape):
    """Return eddies with some noise, of which clouds hide 40%."""
    random = np.random.default_rng(0)
    eddies = gaussian_filter(random.standard_normal(shape, "f4"), (2, 5, 5))
    values = eddies / eddies.std() + 0.1 * random.standard_normal(shape, "f4")
    clouds = gaussian_filter(random.standard_normal(shape, "f4"), (0, 9, 9))
    return labelled(np.where(clouds < np.quantile(clouds, 0.4), np.nan, values))


def peak():
    most = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return most / (2**30 if sys.platform == "darwin" else 2**20)


def write_input(path, shape):
    cloudy(shape).to_netcdf(path)


def fill_file(source, images, workers):
    """Return the seconds that the first `images` take, and the peak of the memory in GiB."""
    result = source.with_name("result.nc")
    cloudy((3, 9, 9)).chunk().frag.fill(space=SPACE).to_netcdf(result)  # Imports are not timed.
    with xr.open_dataset(source, chunks={"time": 1}) as ds, dask.config.set(num_workers=workers):
        cube = ds.isel(time=slice(images))
        taken = seconds(lambda: cube.frag.fill(space=SPACE).to_netcdf(result), 1)
    return taken, peak()


def files(images, side):
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "cube.nc"
        alone(write_input, source, (images, side, side))
        # The short run comes before and after the long one, as a machine drifts.
        before, _ = alone(fill_file, source, images // 10, 1)
        one, memory_of_one = alone(fill_file, source, images, 1)
        after, _ = alone(fill_file, source, images // 10, 1)
        two, memory_of_two = alone(fill_file, source, images, 2)
    cube = f"{images} x {side} x {side}"
    report(f"{cube}, over a tenth of the images", one, (before + after) / 2, "at most 11")
    report(f"{cube}, one worker over two", one, two, "at least 1.6")
    report(f"{cube}, peak on one worker, over 2 GiB", memory_of_one, 2, "at most 1", "GiB")
    report(f"{cube}, peak on two workers, over 2 GiB", memory_of_two, 2, "at most 1", "GiB")


def graph_of_globe(chunks):
    """Return the cuts into tiles, the number of tasks, and the seconds and GiB to build them."""
    ds = labelled(da.zeros(GLOBE, chunks=chunks, dtype="f4"))
    ds["lon"] = np.linspace(0, 360, GLOBE[-1], endpoint=False)
    with mock.patch.object(_chunks, "in_tiles", wraps=_chunks.in_tiles) as in_tiles:
        start = time.process_time()
        n_tasks = len(dict(ds.frag.fill(space=SPACE).__dask_graph__()))
    return in_tiles.call_args.args[2], n_tasks, time.process_time() - start, peak()


def fill_tile(shape):
    """Return the processor seconds of one tile, and the peak of the memory in GiB."""
    cloudy((3, 9, 9)).frag.fill(space=SPACE)
    ds = cloudy(shape)
    start = time.process_time()
    ds.frag.fill(space=SPACE)
    return time.process_time() - start, peak()


def globe(images, side):
    for chunks in ((1, 3600, 7200), (46, 900, 900)):
        cuts, n_tasks, taken, memory = alone(graph_of_globe, chunks)
        print(f"globe in chunks of {chunks}: {n_tasks:,} tasks, {taken:.0f} s, {memory:.1f} GiB")
    lengths = [[len(each.outer(k)) for k in range(each.n_tiles)] for each in cuts]
    shape = tuple(map(max, lengths))
    taken, memory = alone(fill_tile, shape)
    hours = taken * math.prod(map(sum, lengths)) / math.prod(shape) / 3600
    n_tiles = math.prod(map(len, lengths))
    print(f"{n_tiles:,} tiles of {shape}, at {taken:.0f} s and {memory:.2f} GiB: {hours:.0f} hours")


PARTS = {"files": files, "globe": globe}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("--images", type=int, default=730, help="for files")
    parser.add_argument("--side", type=int, default=256, help="for files")
    arguments = parser.parse_args()
    for part in arguments.parts or PARTS:
        PARTS[part](arguments.images, arguments.side)
