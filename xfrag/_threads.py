"""Keep BLAS to one thread while xfrag works.

Its matrices are small, so more threads only compete with each other and with dask's. The limit
holds for the whole process, so it is set by the first thread to enter and lifted by the last.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
#: How many calls are at work, and the numbers of threads that the first of them found.
_entered, _before = 0, list[int]()


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set(counts: Sequence[int]) -> None:
    for library, count in zip(_libraries(), counts, strict=True):
        library.set_num_threads(count)
        # From threadpoolctl 3.8 on, no other thread could restore the setting without this.
        getattr(library, "clear_controlling_thread", lambda: None)()


@contextmanager
def one_thread() -> Iterator[None]:
    global _entered, _before
    with _lock:
        if not _entered:
            _before = [each.get_num_threads() for each in _libraries()]
            _set([1] * len(_before))
        _entered += 1
    try:
        yield
    finally:
        with _lock:
            _entered -= 1
            if not _entered:
                _set(_before)
