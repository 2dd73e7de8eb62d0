"""Running the trials of a plan: in this process, on a process pool, or on any executor."""

import queue
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future

from .. import kernels, progress
from ..errors import InputError, describe
from ..host.registry import Registry
from .executors import process_pool
from .plan import Plan
from .schedule import Schedule
from .store import Record, Store
from .worker import Job, Result, Worker, run_remotely

_TRIAL_PERIOD = 1.0  # seconds of work in this process, after the first trial, to judge the pace
_WORTH_A_POOL = 8.0  # seconds of work that repay starting the workers
_QUEUED = 256  # jobs handed at a time to an executor whose size is unknown

Finish = Callable[[Job, Result], None]


def _run_here(schedule: Schedule, worker: Worker, finish: Finish, may_hand_over: bool) -> None:
    """Run jobs until there are none, or until the rest are worth a pool. The first compiles, and is not timed."""
    started, count = None, 0
    while job := schedule.next():
        finish(job, worker.run(job))
        if started is None:
            started = time.perf_counter()
            continue
        count, elapsed = count + 1, time.perf_counter() - started
        worth_it = schedule.remaining > 1 and schedule.remaining * elapsed / count > _WORTH_A_POOL
        if may_hand_over and elapsed > _TRIAL_PERIOD and worth_it:
            return


def _run_on(executor: Executor, schedule: Schedule, finish: Finish, window: int) -> list[Job]:
    """Keep ``window`` jobs in flight. Returns those that were lost if the executor broke."""
    arrived: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
    flying: dict[Future[Result], Job] = {}
    lost: list[Job] = []
    try:
        while True:
            while not lost and len(flying) < window and (job := schedule.next()):
                try:
                    future = executor.submit(run_remotely, job)
                except BrokenExecutor:
                    lost.append(job)
                else:
                    flying[future] = job
                    future.add_done_callback(arrived.put)
            if not flying:
                return lost
            job = flying.pop(future := arrived.get())
            try:
                result = future.result()
            except BrokenExecutor:
                lost.append(job)
                continue
            except InputError:  # the worker is unfit for the whole run
                raise
            except Exception as error:
                result = Result(Record(f"The worker was lost. {describe(error)}"))
            finish(job, result)
    except KeyboardInterrupt:
        for future, job in flying.items():
            if future.done() and not future.cancelled() and future.exception() is None:
                finish(job, future.result())
        raise
    finally:
        for future in flying:
            future.cancel()


def _run_on_pool(workers: int, schedule: Schedule, finish: Finish) -> None:
    """A worker that dies breaks the pool. The jobs in flight are then run one by one, to find the culprit."""
    while schedule.remaining:
        with process_pool(min(workers, schedule.remaining)) as pool:
            suspects = _run_on(pool, schedule, finish, 3 * workers)
        while suspects:
            with process_pool(1) as pool:
                try:
                    while suspects:
                        finish(suspects[0], pool.submit(run_remotely, suspects[0]).result())
                        suspects.pop(0)
                except BrokenExecutor:
                    finish(
                        suspects.pop(0), Result(Record("The worker process died: it crashed, or ran out of memory."))
                    )


def run_trials(
    plan: Plan, store: Store, registry: Registry, workers: int | None = 1, executor: Executor | None = None
) -> int:
    """Run and store every trial that is not done yet. Returns how many were there already.

    With ``workers`` None, a pool on all cores takes over once the pace shows that it pays.
    """
    schedule = Schedule(plan, store, registry.extra)
    with progress.task("Trials", schedule.remaining) as advance, kernels.single_threaded_blas():

        def finish(job: Job, result: Result) -> None:
            schedule.finish(job, result)
            advance()

        if executor is not None:
            if _run_on(executor, schedule, finish, _QUEUED):
                raise InputError("The executor broke. The finished trials are kept: run again with a new one.")
        elif workers in (None, 1) or schedule.remaining < 2:
            _run_here(schedule, Worker(registry), finish, workers is None and kernels.thread_count() > 1)
        if executor is None:
            _run_on_pool(workers or kernels.thread_count(), schedule, finish)
    return schedule.reused
