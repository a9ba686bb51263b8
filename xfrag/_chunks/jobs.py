"""One pass over the data, for any number of fits."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from .._curves.data.curves import Curves
from .blocks import (
    Blocks,
)
from .scheduler import cluster_client, compute, showing_progress, unique_name
from .worker import run


class Job(NamedTuple):
    """Summarise `blocks` in one or more ways, and hand the merged summaries to `finish`."""

    blocks: Blocks
    summaries: tuple[Callable[[Curves, int], Any], ...]
    finish: Callable[..., Any]


def run_jobs(jobs: Iterable[Job]) -> list[Any]:
    """Make one pass over the data. Only what each `finish` returns comes back."""
    jobs = list(jobs)
    # Data in memory needs dask only for a progress bar, or for a cluster's workers.
    spread = showing_progress.get() or (
        len(jobs) > 1 and "distributed" in sys.modules and cluster_client()
    )
    if not jobs or not (spread or any(each.blocks.lazy for each in jobs)):
        return [_run_job(each) for each in jobs]

    import dask

    def task(job: Job) -> Any:
        if not job.blocks.lazy:
            return dask.delayed(partial(_run_job, job), name=unique_name("fit"))()
        finish = dask.delayed(partial(run, job.finish), name=unique_name("fit"))
        return finish(*map(job.blocks.summary, job.summaries))

    return compute(*map(task, jobs))


def _run_job(job: Job) -> Any:
    return run(job.finish, *map(job.blocks.summary, job.summaries))
