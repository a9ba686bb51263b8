"""Compute with dask's current scheduler, and show its progress."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .bar import Bar, current_bar

showing_progress: ContextVar[bool] = ContextVar("xfrag_progress", default=False)


def unique_name(work: str) -> str:
    """Under dask's setting delayed_pure a name stands for its function, so none is used twice."""
    return f"xfrag-{work}-{uuid.uuid4().hex}"


def compute(*lazy: Any) -> list[Any]:
    import dask

    client = cluster_client() if showing_progress.get() else None
    if client is None:
        return list(dask.compute(*lazy))

    import distributed

    futures = client.compute(list(lazy))
    distributed.progress(futures)
    return list(client.gather(futures))


@contextmanager
def progress() -> Iterator[None]:
    """Show a progress bar for fits, and for work in memory on many labels, windows or tiles.

    With a local dask scheduler the bar also shows for writes and any other computation in the
    block. On a cluster, follow a write with ``distributed.progress``.

    Returns
    -------
    context manager
        For a ``with`` block. It yields nothing.

    Examples
    --------
    >>> ds = xfrag.simulate("DGP1", n=100, seed=0, chunks=50)
    >>> with xfrag.progress():  # doctest: +ELLIPSIS, +NORMALIZE_WHITESPACE
    ...     model = ds.frag.fit(method="AYesCE")
    [...100% Completed...
    """
    from dask.diagnostics import ProgressBar

    token = showing_progress.set(True)
    bar = current_bar.set(Bar())
    try:
        with ProgressBar():
            yield
    finally:
        current_bar.reset(bar)
        showing_progress.reset(token)


def cluster_client() -> Any:
    """Return the cluster client that dask would compute with, if there is one."""
    from dask.base import get_scheduler

    client = getattr(get_scheduler(), "__self__", None)
    return client if hasattr(client, "gather") else None
