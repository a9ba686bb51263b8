"""What surrounds each piece of work, in this process or on a worker of a cluster."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._threads import one_thread


def warn(message: str) -> None:
    """Warn here, or from a worker of a cluster on its clients."""
    distributed = sys.modules.get("distributed")
    (distributed or warnings).warn(message, stacklevel=4)


@one_thread()
def run(work: Callable[..., Any], *arguments: Any) -> Any:
    # dask.distributed makes glibc return freed memory at once, so each temporary array is paged
    # in anew. Freeing all but the last of many small arrays leaves 40 MB that glibc cannot
    # return. Without that, workers take 1.4 times as long over curves, and twice as long to fit.
    last = [np.empty(100_000, np.uint8) for _ in range(400)].pop()
    try:
        return work(*arguments)
    finally:
        del last
