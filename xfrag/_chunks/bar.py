"""The progress bar of work that is done at once, without dask. It looks like dask's."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

#: In characters, as in dask's bar.
_WIDTH = 40


class Bar:
    """One line for a loop. A loop inside it divides up the share of the current item."""

    def __init__(self) -> None:
        self._done = 0.0
        #: The share of the whole that one item has, for each loop that is running.
        self._shares: list[float] = []
        self._started = 0.0
        self._percent = -1

    def follow(self, items: list[Item]) -> Iterator[Item]:
        if not self._shares:
            self._done = 0.0
            self._started = time.perf_counter()
            self._percent = -1
        first = self._done
        share = (self._shares[-1] if self._shares else 1) / max(len(items), 1)
        self._shares.append(share)
        try:
            self._draw()
            for number, item in enumerate(items, 1):
                yield item
                self._done = first + number * share
                self._draw()
        finally:
            self._shares.pop()
            if not self._shares:
                print(flush=True)

    def _draw(self) -> None:
        percent = round(100 * self._done)
        if percent > self._percent:
            self._percent = percent
            marks = "#" * (_WIDTH * percent // 100)
            seconds = time.perf_counter() - self._started
            line = f"[{marks:<{_WIDTH}}] | {percent}% Completed | {seconds:.1f} s"
            print(f"\r{line}", end="", flush=True)


#: Set inside `xfrag.progress()`.
current_bar: ContextVar[Bar | None] = ContextVar("xfrag_bar", default=None)


def counted(items: Iterable[Item], is_lazy: bool = False) -> Iterable[Item]:
    """Show how far a loop has come, unless it only builds dask's tasks. No task may call this."""
    bar = current_bar.get()
    return items if bar is None or is_lazy else bar.follow(list(items))
