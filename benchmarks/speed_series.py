"""Speed and memory of `fill`, as ratios of processor times and of peaks taken side by side.

    python benchmarks/speed_series.py [labels] [model] [length] [seconds] [stations]

`labels` compares with xfrag 0.2, from this repository's history.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from speed import ROOT, alone, in_turns, report

import xfrag

RELEASE = "e0a4835"


def gaps(shape):
    """Hide about a tenth of each row, in runs of a few steps."""
    return gaussian_filter1d(np.random.default_rng(0).normal(size=shape), 4) > 0.34


def network(count, size, step="h"):
    """Return related series with a daily cycle, weather, noise and gaps."""
    random = np.random.default_rng(1)
    times = pd.date_range("2024-01-01", periods=size, freq=step)
    days = ((times - times[0]) / pd.Timedelta("1D")).values
    weather = 6 * gaussian_filter1d(random.normal(size=(count + 1, size)), 8)
    values = np.sin(2 * np.pi * (days + 0.2 * random.random((count, 1))))
    values += weather[0] + weather[1:] / 2 + 0.2 * random.normal(size=values.shape)
    values[gaps(values.shape)] = np.nan
    return xr.Dataset({"value": (("station", "time"), values)}, {"time": times})


def market(days):
    ds = xfrag.datasets.market(days)
    hidden = gaps((len(ds), 24 * days))
    return ds.assign({name: ds[name].where(~each) for name, each in zip(ds, hidden, strict=True)})


def processor_time(work, *arguments, **keywords):
    start = time.process_time()
    work(*arguments, **keywords)
    return time.process_time() - start


#: Prints the processor time of a fill, without the imports. It runs under any release.
FILLS = """
import sys, time, xarray, xfrag
ds = xarray.load_dataset(sys.argv[1])
ds.isel(station=[0]).frag.fill()
start = time.process_time()
ds.frag.fill()
print(time.process_time() - start)
"""


def fills(path, source):
    return float(subprocess.check_output([sys.executable, "-c", FILLS, path], cwd=source))


def labels():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "xfrag"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        path = Path(folder) / "series.nc"
        network(40, 400).to_netcdf(path)
        times = in_turns(partial(fills, path, folder), partial(fills, path, ROOT), rounds=2)
    report("40 series of 400 steps: xfrag 0.2 over this", *times, "at least 3")


def model():
    for name, ds in (("one series", network(1, 8760)), ("four variables", market(365))):
        fresh = partial(processor_time, xfrag.fill, ds)
        saved = partial(fresh, model=xfrag.fit_series(ds))
        times = in_turns(fresh, saved, rounds=2)
        report(f"a year of hours, {name}: fill over fill(model=)", *times, "at least 5")


def length():
    jobs = (partial(processor_time, xfrag.fill, market(days)) for days in (3650, 365))
    report("ten times the length: time", *in_turns(*jobs, rounds=2), "at most 11")


def peak():
    """Return the most memory that this process has held, in GB."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def peaks(*shape):
    """Return the peak after the imports, and that after the fill of a network."""
    xfrag.fill(network(2, 400), using="station")
    before = peak()
    xfrag.fill(network(*shape), using="station")
    return before, peak()


def seconds():
    _, after = alone(peaks, 2, 14 * 86_400, "s")
    report("two series of 14 days at one second: peak over 2 GB", after, 2, "at most 1", "GB")


def stations():
    """A record of this length has room for all 96 in one group, which takes the most memory."""
    before, after = np.transpose([alone(peaks, count, 2400) for count in (96, 24)])
    report("four times the stations: peak memory", *after, "at most 5", "GB")
    report("the same without the memory of imports", *(after - before), "at most 5", "GB")


PARTS = {each.__name__: each for each in (labels, model, length, seconds, stations)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    for part in parser.parse_args().parts or PARTS:
        PARTS[part]()
