import threading

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from tests import helpers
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
