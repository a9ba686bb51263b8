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
    side_by_side,
)
from .blocks import Blocks, generate
from .jobs import Job, run_jobs
from .records import Block, Halo, Output, WantedPoints
from .scheduler import compute, progress
from .windows import in_windows
from .worker import warn

__all__ = [
    "Block",
    "Blocks",
    "Halo",
    "Job",
    "Output",
    "WantedPoints",
    "as_rows",
    "compute",
    "evenly_chunked",
    "gather",
    "generate",
    "in_windows",
    "is_lazy",
    "n_chunks",
    "overlapped",
    "progress",
    "row_blocks",
    "run_jobs",
    "side_by_side",
    "warn",
]
