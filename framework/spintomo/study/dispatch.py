"""Keeping an executor supplied with jobs, and telling a failed trial from a failed executor."""

import queue
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future

from spintomo.support.errors import InputError, describe

from .executors import WAKE_SECONDS, has_lost_scheduler
from .schedule import Schedule
from .store import Record
from .worker import Job, Result, run_remotely

Finish = Callable[[Job, Result], None]
_FAULTS_OF_THE_EXECUTOR = (BrokenExecutor, CancelledError, OSError)  # a trial's own faults come back as results


class ExecutorLostError(Exception):
    """The executor takes no more work. The ``unfinished`` jobs were handed to it, and nothing is stored for them."""

    def __init__(self, cause: str, unfinished: list[Job]) -> None:
        super().__init__(cause)
        self.unfinished = unfinished


class Dispatcher:
    """Runs a schedule on an executor, with ``window`` jobs in flight."""

    def __init__(self, executor: Executor, schedule: Schedule, finish: Finish, window: int) -> None:
        self._executor = executor
        self._schedule = schedule
        self._finish = finish
        self._window = window
        self._flying: dict[Future[Result], Job] = {}
        self._arrived: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()

    def run(self) -> None:
        try:
            self._fill_window()
            while self._flying:
                self._collect(self._next_arrival())
                self._fill_window()
        except KeyboardInterrupt:
            self._keep_finished()
            raise
        finally:
            self._cancel_the_rest()

    def _fill_window(self) -> None:
        while len(self._flying) < self._window:
            job = self._schedule.next()
            if job is None:
                return
            try:
                future = self._executor.submit(run_remotely, job)
            except Exception as error:  # Dask's closed client raises a plain Exception
                raise self._loss(describe(error), job) from None
            self._flying[future] = job
            future.add_done_callback(self._arrived.put)

    def _next_arrival(self) -> Future[Result]:
        while True:
            try:
                return self._arrived.get(timeout=WAKE_SECONDS)
            except queue.Empty:
                if has_lost_scheduler(self._executor):
                    raise self._loss("no connection") from None

    def _collect(self, future: Future[Result]) -> None:
        try:
            result = future.result()
        except InputError:  # the worker is unfit for the whole run
            raise
        except Exception as error:
            if isinstance(error, _FAULTS_OF_THE_EXECUTOR) or has_lost_scheduler(self._executor):
                raise self._loss(describe(error).rstrip(": ")) from None
            result = Result(Record(f"The worker was lost. {describe(error)}"))
        self._finish(self._flying.pop(future), result)

    def _keep_finished(self) -> None:
        for future in list(self._flying):
            if future.done() and not future.cancelled() and future.exception() is None:
                self._finish(self._flying.pop(future), future.result())

    def _loss(self, cause: str, *refused: Job) -> ExecutorLostError:
        self._keep_finished()
        return ExecutorLostError(cause, [*self._flying.values(), *refused])

    def _cancel_the_rest(self) -> None:
        if has_lost_scheduler(self._executor):  # Dask would try to tell the scheduler
            return
        for future in self._flying:
            future.cancel()
