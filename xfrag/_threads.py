"""Keep BLAS to one thread while xfrag works.

Its matrices are small, so more threads only compete with each other and with dask's. In some
libraries the limit holds for the whole process, so it is set by the first thread to enter and
lifted by the last. In others, such as those built on OpenMP, each thread has its own.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
#: How many calls are at work, and the numbers of threads that the first of them found.
_entered = 0
_before: list[int] = []


@cache
def _libraries() -> tuple[list[Any], list[Any]]:
    import scipy.linalg  # noqa: F401  It has a BLAS of its own, which must be loaded to be found.
    from threadpoolctl import ThreadpoolController

    return _by_scope(ThreadpoolController().select(user_api="blas").lib_controllers)


def _by_scope(libraries: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """Return those whose limit holds for the process, and the others.

    That depends on the build and on threadpoolctl's version, so another thread tries it out.
    """
    before = _counts(libraries)
    other = threading.Thread(target=_set, args=(libraries, [1 + (k == 1) for k in before]))
    other.start()
    other.join()
    moved = [old != new for old, new in zip(before, _counts(libraries), strict=True)]
    _set(libraries, before)
    shared = [each for each, is_shared in zip(libraries, moved, strict=True) if is_shared]
    return shared, [each for each in libraries if each not in shared]


def _counts(libraries: Sequence[Any]) -> list[int]:
    return [each.get_num_threads() for each in libraries]


def _set(libraries: Sequence[Any], counts: Sequence[int]) -> None:
    for library, count in zip(libraries, counts, strict=True):
        library.set_num_threads(count)
        # From threadpoolctl 3.8 on, no other thread could restore the setting without this.
        getattr(library, "clear_controlling_thread", lambda: None)()


def _limit(libraries: Sequence[Any]) -> list[int]:
    before = _counts(libraries)
    _set(libraries, [1] * len(before))
    return before


@contextmanager
def one_thread() -> Iterator[None]:
    global _entered, _before
    with _lock:
        shared, per_thread = _libraries()
        if not _entered:
            _before = _limit(shared)
        _entered += 1
    own = _limit(per_thread)
    try:
        yield
    finally:
        _set(per_thread, own)
        with _lock:
            _entered -= 1
            if not _entered:
                _set(shared, _before)
