"""Executors that are lost, and the limits of Windows."""

import queue
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import spintomo as st
from spintomo.study import executors

FINISHED = 3


class Failing(Executor):
    """Runs a few jobs, and then meets its fault with every other."""

    def __init__(self, fault):
        self.fault = fault
        self.submitted = 0

    def submit(self, function, job):
        future = Future()
        self.submitted += 1
        if self.submitted <= FINISHED:
            future.set_result(function(job))
        else:
            self.fault(self, future)
        return future


def cancel(executor, future):
    future.cancel()


def drop_the_connection(executor, future):
    future.set_exception(ConnectionResetError("Stream is closed"))


def refuse(executor, future):
    raise Exception("Tried sending message after closing.")


def fall_silent(executor, future):
    executor._client = SimpleNamespace(status="connecting")


@pytest.mark.parametrize("fault", [cancel, drop_the_connection, refuse, fall_silent])
def test_a_lost_scheduler_fails_no_trial(scenario, tmp_path, fault):
    path = scenario("repeats = 5")
    with pytest.raises(st.InputError, match=r"scheduler or executor was lost.*same command"):
        st.run_scenario(path, tmp_path / "out", executor=Failing(fault))
    assert st.rebuild_report(tmp_path / "out").results["trials"] == {"done": FINISHED, "failed": 0, "pending": 7}
    resumed = st.run_scenario(path, tmp_path / "out")
    assert resumed.ok and resumed.reused == FINISHED


def test_a_job_that_kills_its_workers_fails_alone(scenario, tmp_path):
    def kill(executor, future):
        future.set_exception(Exception("KilledWorker"))

    result = st.run_scenario(scenario("repeats = 2"), tmp_path / "out", executor=Failing(kill))
    assert result.results["trials"] == {"done": FINISHED, "failed": 1, "pending": 0}


@pytest.mark.parametrize(("platform", "expected"), [("win32", 61), ("linux", 64)])
def test_a_pool_is_no_larger_than_windows_allows(monkeypatch, platform, expected):
    sizes = []

    def pool(workers, *_):
        sizes.append(workers)
        return ThreadPoolExecutor(1)

    monkeypatch.setattr(executors, "ProcessPoolExecutor", pool)
    monkeypatch.setattr("sys.platform", platform)
    with executors.process_pool(64):
        assert sizes == [expected]


def test_ctrl_c_ends_the_wait_for_a_trial_on_windows(scenario, tmp_path, monkeypatch):
    class WindowsQueue(queue.SimpleQueue):
        def get(self, block=True, timeout=None):
            assert timeout is not None, "On Windows, Ctrl-C cannot end this wait."
            raise KeyboardInterrupt

    monkeypatch.setattr(queue, "SimpleQueue", WindowsQueue)
    path = scenario("repeats = 5")
    with pytest.raises(KeyboardInterrupt):
        st.run_scenario(path, tmp_path / "out", executor=Failing(lambda executor, future: None))
    monkeypatch.undo()
    assert st.run_scenario(path, tmp_path / "out").reused == FINISHED


def test_ctrl_c_ends_the_wait_for_a_pool_on_windows(monkeypatch):
    def wait_as_windows_does(condition, timeout=None):
        assert timeout is not None, "On Windows, Ctrl-C cannot end this wait."
        raise KeyboardInterrupt

    silent_pool = SimpleNamespace(submit=lambda function: Future(), shutdown=lambda cancel_futures: None)
    monkeypatch.setattr(executors, "ProcessPoolExecutor", lambda *_: silent_pool)
    monkeypatch.setattr("threading.Condition.wait", wait_as_windows_does)
    with pytest.raises(KeyboardInterrupt), executors.process_pool(2):
        pass
