"""Work for any number of fits at once: on a pass over the data, or on samples of it."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from .._core.arrays import Array
from .._curves.data.curves import Curves
from .arrays import is_lazy
from .blocks import Blocks
from .scheduler import cluster_client, compute, showing_progress, unique_name
from .worker import run


class Job(NamedTuple):
    """Summarise `blocks` in one or more ways, and hand the merged summaries to `finish`."""

    blocks: Blocks
    summaries: tuple[Callable[[Curves, int], Any], ...]
    finish: Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Rows:
    """Some of the curves of `source`, or some entries if it is an array, yet to be loaded."""

    source: Any
    rows: Array

    @property
    def lazy(self) -> bool:
        return self.source.lazy if isinstance(self.source, Blocks) else is_lazy(self.source)

    def taken(self) -> Any:
        source = self.source
        return source.taken(self.rows) if isinstance(source, Blocks) else source[self.rows]


class Call(NamedTuple):
    """Hand the loaded `inputs` to `work`."""

    work: Callable[..., Any]
    inputs: tuple[Rows, ...]


def run_calls(calls: Iterable[Call]) -> list[Any]:
    """Return what each call does. As tasks, calls load an input that they share only once."""
    calls = list(calls)
    inputs = {each for call in calls for each in call.inputs}
    if not _needs_dask(len(calls), any(each.lazy for each in inputs)):
        return [run(call.work, *(each.taken() for each in call.inputs)) for call in calls]

    import dask

    def loading(rows: Rows) -> Any:
        if rows.lazy:
            return rows.taken()
        return dask.delayed(rows.taken(), name=unique_name("sample"), traverse=False)

    def task(call: Call) -> Any:
        work = dask.delayed(partial(run, call.work), name=unique_name("fit"))
        return work(*(loaded[each] for each in call.inputs))

    loaded = {each: loading(each) for each in inputs}
    return compute(*map(task, calls))


def run_jobs(jobs: Iterable[Job]) -> list[Any]:
    """Make one pass over the data. Only what each `finish` returns comes back."""
    jobs = list(jobs)
    if not _needs_dask(len(jobs), any(each.blocks.lazy for each in jobs)):
        return [_run_job(each) for each in jobs]

    import dask

    def task(job: Job) -> Any:
        if not job.blocks.lazy:
            return dask.delayed(partial(_run_job, job), name=unique_name("fit"))()
        finish = dask.delayed(partial(run, job.finish), name=unique_name("fit"))
        return finish(*map(job.blocks.summary, job.summaries))

    return compute(*map(task, jobs))


def _needs_dask(count: int, lazy: bool) -> bool:
    """Data in memory needs dask only for a progress bar, or for a cluster's workers."""
    spread = count > 1 and "distributed" in sys.modules and cluster_client()
    return bool(count and (lazy or showing_progress.get() or spread))


def _run_job(job: Job) -> Any:
    return run(job.finish, *map(job.blocks.summary, job.summaries))
