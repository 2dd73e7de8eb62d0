"""Running the trials of a plan: in this process, on a process pool, or on any executor."""

import logging
import time
from concurrent.futures import BrokenExecutor, Executor

from spintomo import kernels
from spintomo.host.contracts import KINDS
from spintomo.host.registry import Entry, Registry
from spintomo.support import progress
from spintomo.support.errors import InputError

from .dispatch import Dispatcher, ExecutorLostError, Finish
from .executors import process_pool, result_of
from .fingerprint import strings_in, with_those_it_names
from .parcel import Parcel
from .plan import Plan
from .schedule import Schedule
from .store import Record, Store
from .team import Team
from .worker import Job, Result, Worker, run_remotely

_TRIAL_PERIOD = 1.0  # seconds of work in this process, after the first trial, to judge the pace
_QUEUED = 256  # jobs handed at a time to an executor whose size is unknown
_QUEUED_PER_WORKER = 3  # so that no worker of a pool waits while a result is stored


def _run_here(schedule: Schedule, worker: Worker, finish: Finish, team: Team | None) -> None:
    """Run jobs until there are none, or until the rest are worth a pool. The first compiles, and is not timed."""
    started, count = None, 0
    while job := schedule.next():
        finish(job, worker.run(job))
        if started is None:
            started = time.perf_counter()
            continue
        count, elapsed = count + 1, time.perf_counter() - started
        is_judged = elapsed > _TRIAL_PERIOD and schedule.remaining > 1
        if team is not None and is_judged and team.is_worth(schedule.remaining * elapsed / count):
            return


def _run_on_executor(executor: Executor, schedule: Schedule, finish: Finish) -> None:
    try:
        Dispatcher(executor, schedule, finish, _QUEUED).run()
    except ExecutorLostError as error:
        raise InputError(
            f"The scheduler or executor was lost ({error}). The finished trials are kept: "
            "start it again, and the same command goes on from there."
        ) from None


def _run_one_by_one(suspects: list[Job], finish: Finish) -> None:
    """Run the jobs that were in flight when a worker died, so that only the culprit fails."""
    while suspects:
        with process_pool(1) as pool:
            try:
                while suspects:
                    result = result_of(pool.submit(run_remotely, suspects[0]))
                    finish(suspects.pop(0), result)
            except BrokenExecutor:
                death = Record("The worker process died: it crashed, or ran out of memory.")
                finish(suspects.pop(0), Result(death))


def _run_on_pool(team: Team, schedule: Schedule, finish: Finish) -> None:
    """A worker that dies breaks the pool, and a new one takes over."""
    while schedule.remaining:
        try:
            Dispatcher(team.pool(schedule.remaining), schedule, finish, _QUEUED_PER_WORKER * team.size).run()
        except ExecutorLostError as error:
            team.dismiss(error)
            _run_one_by_one(error.unfinished, finish)


def parcel_for(plan: Plan, registry: Registry) -> Parcel:
    """The plugins of the trials that a worker cannot find by itself."""
    entries = [entry for kind in KINDS for entry in registry.entries(kind).values()]
    names_in_options: dict[Entry, set[str]] = {}
    for choice in plan.trial_choices():
        names_in_options.setdefault(registry.entry(choice.kind, choice.name), set()).update(strings_in(choice.options))
    used: dict[Entry, None] = {}
    for entry, names in names_in_options.items():
        used |= dict.fromkeys(with_those_it_names(entry, names, entries))
    return Parcel(tuple(entry for entry in used if not entry.is_installed))


def run_trials(
    plan: Plan, store: Store, registry: Registry, team: Team | None = None, executor: Executor | None = None
) -> int:
    """Run and store every trial that is not done yet. Returns how many were there already.

    Unless its workers were asked for, the ``team`` takes over once the pace shows that it pays.
    """
    doubts = sorted({choice.doubt for choice in plan.trial_choices() if choice.doubt})
    for doubt in doubts:
        logging.getLogger("spintomo").warning("Some trials start afresh and cannot be resumed, because %s.", doubt)
    schedule = Schedule(plan, store, parcel_for(plan, registry))
    with progress.task("Trials", schedule.remaining) as advance, kernels.single_threaded_blas():

        def finish(job: Job, result: Result) -> None:
            schedule.finish(job, result)
            advance()

        if executor is not None:
            _run_on_executor(executor, schedule, finish)
            return schedule.reused
        team = team or Team()
        if not team.was_asked_for or schedule.remaining < 2:
            # With a doubt, a pool could import other code than this process holds, and mix the two in one study.
            _run_here(schedule, Worker(registry), finish, None if doubts else team)
        _run_on_pool(team, schedule, finish)
    return schedule.reused
