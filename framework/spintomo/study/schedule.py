"""Which trials remain, handed out one at a time so that memory does not grow with the repeats."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from .parcel import Parcel
from .plan import Method, Plan, Setup
from .store import Store, shots_name, truth_name
from .worker import Job, Result


@dataclass
class Batch:
    """All that a plan asks of one setup: each distinct method with its number of repeats."""

    setup: Setup
    methods: dict[str, tuple[Method, int]] = field(default_factory=dict)
    keeps_shots: bool = False
    is_pictured: bool = False

    def add(self, method: Method, repeats: int) -> None:
        """A method that is asked for twice runs as often as the larger number says."""
        if method.key in self.methods:
            _, earlier_repeats = self.methods[method.key]
            repeats = max(repeats, earlier_repeats)
        self.methods[method.key] = (method, repeats)

    @property
    def most_repeats(self) -> int:
        return max((repeats for _, repeats in self.methods.values()), default=0)


def batches(plan: Plan) -> list[Batch]:
    """Cells with the same setup share their shots, and equal trials run once."""
    found: dict[str, Batch] = {}
    for part in plan.parts:
        for cell in part.cells:
            batch = found.setdefault(cell.setup.key, Batch(cell.setup))
            batch.keeps_shots |= part.keeps_shots
            batch.is_pictured |= part.pictures
            for method in cell.methods:
                batch.add(method, cell.repeats)
    return list(found.values())


class Schedule:
    """The first job of each repeat simulates the shots. The other estimators follow with those shots."""

    def __init__(self, plan: Plan, store: Store, parcel: Parcel) -> None:
        self._store = store
        self._parcel = parcel
        self._batches = {batch.setup.key: batch for batch in batches(plan)}
        self.reused = 0
        self.remaining = 0
        for key, batch in self._batches.items():
            for method, repeats in batch.methods.values():
                done = store.count_settled(key, method, repeats)
                self.reused += done
                self.remaining += repeats - done
        self._first_jobs = self._first_job_of_each_repeat()
        self._ready: deque[Job] = deque()
        self._waiting: dict[tuple[str, int], list[Method]] = {}  # for the shots of a setup and repeat

    def _is_settled(self, setup: str, method: Method, repeat: int) -> bool:
        record = self._store.get(setup, method.key, repeat)
        return record is not None and (record.failure is None or (record.is_refusal and method.may_refuse))

    def _due(self, batch: Batch, repeat: int) -> list[Method]:
        """The methods that have yet to run on this repeat."""
        due = []
        for method, repeats in batch.methods.values():
            if repeat < repeats and not self._is_settled(batch.setup.key, method, repeat):
                due.append(method)
        return due

    def _first_job_of_each_repeat(self) -> Iterator[Job]:
        for key, batch in self._batches.items():
            wants_truth = not self._store.has_blob(truth_name(batch.setup.truth_key))
            for repeat in range(batch.most_repeats):
                due = self._due(batch, repeat)
                if not due:
                    continue
                first, *others = due
                self._waiting[key, repeat] = others
                shots = self._store.blob(shots_name(key, repeat))
                wants_shots = shots is None and (bool(others) or self._keeps_shots(key, repeat))
                yield Job(batch.setup, first, repeat, shots, wants_shots, wants_truth, self._parcel)
                wants_truth = False

    def _keeps_shots(self, setup: str, repeat: int) -> bool:
        """Only if a check or the page needs them. Any others can be simulated again."""
        batch = self._batches[setup]
        return batch.keeps_shots or (repeat == 0 and batch.is_pictured)

    def next(self) -> Job | None:
        """A job that can run now, if there is one."""
        if self._ready:
            return self._ready.popleft()
        return next(self._first_jobs, None)

    def finish(self, job: Job, result: Result) -> None:
        """Store a trial, and release the jobs that waited for its shots."""
        key = job.setup.key
        if result.truth is not None:
            self._store.put_blob(truth_name(job.setup.truth_key), result.truth)
        if result.shots is not None and self._keeps_shots(key, job.repeat):
            self._store.put_blob(shots_name(key, job.repeat), result.shots)
        self._store.put(key, job.method.key, job.repeat, result.record)
        self.remaining -= 1
        shots = job.shots or result.shots
        for method in self._waiting.pop((key, job.repeat), []):
            self._ready.append(replace(job, method=method, shots=shots, wants_shots=False, wants_truth=False))
