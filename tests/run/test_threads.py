import threading

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from tests import helpers
from xfrag import _threads
from xfrag._curves import fitting
from xfrag._threads import one_thread


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def _two_threads():
    with threadpool_limits(2, "blas"):
        if counts() != {2}:
            pytest.skip("This BLAS cannot be set to two threads.")
        yield


def test_a_fit_runs_on_one_thread_and_restores_the_setting_after_an_error(monkeypatch):
    def fail(*_, **__):
        raise KeyError(counts())

    monkeypatch.setattr(fitting, "begin", fail)
    with pytest.raises(KeyError, match=r"\{1\}"):
        helpers.shared()[0].frag.fit()
    assert counts() == {2}


def test_the_last_thread_to_leave_restores_the_setting():
    inside, leave = threading.Event(), threading.Event()

    def work():
        with one_thread():
            inside.set()
            leave.wait()

    other = threading.Thread(target=work)
    with one_thread():
        other.start()
        inside.wait()
    during = counts()
    leave.set()
    other.join()
    assert (during, counts()) == ({1}, {2})


class PerThread(threading.local):
    """A BLAS with OpenMP, whose setting each thread has for itself."""

    count = 4

    def get_num_threads(self):
        return self.count

    def set_num_threads(self, count):
        self.count = count


def test_a_limit_that_holds_for_one_thread_is_set_and_restored_in_each(monkeypatch):
    blas = PerThread()
    (real, *_), _ = _threads._libraries()
    monkeypatch.setattr(_threads, "_libraries", lambda: _threads._by_scope([blas, real]))
    seen = []

    def work():
        with one_thread():
            seen.append(blas.count)
        seen.extend([blas.count, real.get_num_threads()])

    with one_thread():
        (other := threading.Thread(target=work)).start()
        other.join()
        seen.append(blas.count)
    assert (seen, blas.count, real.get_num_threads()) == ([1, 4, 1, 1], 4, 2)
