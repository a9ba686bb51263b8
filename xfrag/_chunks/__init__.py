"""Work block by block, in memory or through dask. No other folder knows dask.

Dask is imported only once a chunked array turns up, which keeps `import xfrag` quick.
"""

from .arrays import (
    as_rows,
    evenly_chunked,
    gather,
    is_lazy,
    n_chunks,
    overlapped,
    row_blocks,
)
from .bar import counted
from .blocks import Blocks, generate
from .jobs import Call, Job, Rows, run_calls, run_jobs
from .records import Block, Halo, Output, WantedPoints
from .scheduler import compute, progress
from .tiles import Cuts, Place, by_tile, in_tiles
from .windows import Windows, by_label, in_windows, side_by_side
from .worker import warn

__all__ = [
    "Block",
    "Blocks",
    "Call",
    "Cuts",
    "Halo",
    "Job",
    "Output",
    "Place",
    "Rows",
    "WantedPoints",
    "Windows",
    "as_rows",
    "by_label",
    "by_tile",
    "compute",
    "counted",
    "evenly_chunked",
    "gather",
    "generate",
    "in_tiles",
    "in_windows",
    "is_lazy",
    "n_chunks",
    "overlapped",
    "progress",
    "row_blocks",
    "run_calls",
    "run_jobs",
    "side_by_side",
    "warn",
]
