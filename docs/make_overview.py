"""Draw the README's picture from the results of its code.

python docs/make_overview.py
"""

import contextlib
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

import xfrag

if __name__ == "__main__":
    docs, names = Path(__file__).resolve().parent, {}
    code = re.search(r"```python\n(.*?)```", (docs.parent / "README.md").read_text("utf-8"), re.S)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        exec(code[1], names)
    figure = plt.figure(figsize=(11, 5.8), layout="constrained")
    top, bottom = figure.subfigures(2)
    left, right = top.subplots(1, 2)
    xfrag.plot.reconstruction(names["whole"], curves=[20, 60, 110], ax=left)
    week = names["filled"].sel(time=slice("2001-06-06", "2001-06-12"))
    xfrag.plot.filled(week, "temperature", ax=right)
    left.set_title("Curves: three days of a simulated power market")
    right.set_title("A series: a week of real weather with an outage")
    maps = bottom.subplots(1, 3, sharex=True, sharey=True)
    xfrag.plot.filled(names["sea"].isel(time=5), "sst", ax=maps)
    maps[0].set_title("A cube: a simulated sea, as measured")
    figure.savefig(docs / "pictures" / "overview.png", dpi=90)
