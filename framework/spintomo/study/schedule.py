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


def batches(plan: Plan) -> list[Batch]:
    """Cells with the same setup share their shots, and equal trials run once."""
    found: dict[str, Batch] = {}
    for part in plan.parts:
        for cell in part.cells:
            batch = found.setdefault(cell.setup.key, Batch(cell.setup))
            batch.keeps_shots |= part.keeps_shots
            for method in cell.methods:
                _, repeats = batch.methods.get(method.key, (method, 0))
                batch.methods[method.key] = method, max(repeats, cell.repeats)
    return list(found.values())


class Schedule:
    """The first job of each repeat simulates the shots. The other estimators follow with those shots."""

    def __init__(self, plan: Plan, store: Store, parcel: Parcel) -> None:
        self._store = store
        self._parcel = parcel
        self._batches = {batch.setup.key: batch for batch in batches(plan)}
        counts = [
            (repeats, store.count_done(key, method.key, repeats))
            for key, batch in self._batches.items()
            for method, repeats in batch.methods.values()
        ]
        self.reused = sum(done for _, done in counts)
        self.remaining = sum(repeats for repeats, _ in counts) - self.reused
        self._openers = self._open_repeats()
        self._ready: deque[Job] = deque()
        self._waiting: dict[tuple[str, int], list[Method]] = {}

    def _is_done(self, setup: str, method: str, repeat: int) -> bool:
        record = self._store.get(setup, method, repeat)
        return record is not None and record.failure is None

    def _open_repeats(self) -> Iterator[Job]:
        for key, batch in self._batches.items():
            wants_truth = not self._store.has_blob(truth_name(batch.setup.truth_key))
            for repeat in range(max((repeats for _, repeats in batch.methods.values()), default=0)):
                due = [m for m, n in batch.methods.values() if repeat < n and not self._is_done(key, m.key, repeat)]
                if due:
                    shots = self._store.blob(shots_name(key, repeat))
                    wants_shots = shots is None and (len(due) > 1 or self._keeps(key, repeat))
                    self._waiting[key, repeat] = due[1:]
                    yield Job(batch.setup, due[0], repeat, shots, wants_shots, wants_truth, self._parcel)
                    wants_truth = False

    def _keeps(self, setup: str, repeat: int) -> bool:
        return repeat == 0 or self._batches[setup].keeps_shots

    def next(self) -> Job | None:
        """A job that can run now, if there is one."""
        return self._ready.popleft() if self._ready else next(self._openers, None)

    def finish(self, job: Job, result: Result) -> None:
        """Store a trial, and release the jobs that waited for its shots."""
        key = job.setup.key
        if result.truth is not None:
            self._store.put_blob(truth_name(job.setup.truth_key), result.truth)
        if result.shots is not None and self._keeps(key, job.repeat):
            self._store.put_blob(shots_name(key, job.repeat), result.shots)
        self._store.put(key, job.method.key, job.repeat, result.record)
        self.remaining -= 1
        for method in self._waiting.pop((key, job.repeat), ()):
            shots = job.shots or result.shots
            self._ready.append(replace(job, method=method, shots=shots, wants_shots=False, wants_truth=False))
