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
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.4), layout="constrained")
    xfrag.plot.reconstruction(names["whole"], curves=[20, 130, 330], ax=left)
    week = names["filled"].sel(time=slice("2001-06-06", "2001-06-12"))
    xfrag.plot.filled(week, "temperature", ax=right)
    left.set_title("reconstruct: three days of a simulated power market")
    right.set_title("fill: a week of real weather with an outage")
    figure.savefig(docs / "overview.png", dpi=100)
