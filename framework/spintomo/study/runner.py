"""Running the trials of a plan."""

from .. import kernels, progress
from ..host.registry import Registry
from .plan import Plan
from .schedule import Schedule
from .store import Store
from .worker import Worker


def run_trials(plan: Plan, store: Store, registry: Registry) -> int:
    """Run and store every trial that is not done yet. Returns how many were there already."""
    schedule, worker = Schedule(plan, store, registry.extra), Worker(registry)
    with progress.task("Trials", schedule.remaining) as advance, kernels.single_threaded_blas():
        while job := schedule.next():
            schedule.finish(job, worker.run(job))
            advance()
    return schedule.reused
