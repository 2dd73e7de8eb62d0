"""One trial, wherever it runs. A job carries all that it needs, and no worker touches the results folder."""

import io
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, TypeVar

import numpy as np

from spintomo import __version__, kernels
from spintomo.analysis.quantities.accuracy import accuracy, even_wigner_error
from spintomo.host.contracts import Estimator
from spintomo.host.registry import Registry, installed_with, using
from spintomo.io.formats.estimate import dump_estimate, pack_triangle, unpack_triangle
from spintomo.io.formats.shots import dump_shots, parse_shots
from spintomo.io.write.files import to_json
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.states.source import Source
from spintomo.support.errors import InputError, describe, describe_in, is_refusal
from spintomo.tomography.geometry import lie_on_the_equator

from .fitness import ImportWatch, require_same_plugin
from .parcel import Parcel
from .plan import Choice, Method, Setup
from .store import Record

T = TypeVar("T")
_PORTABLE_ROWS = 1_000_000  # more are simulated again where they are needed
_COMPRESSED = b"deflated"  # as a double this is 4e175, which no rho_00 is
_NO_PLUGINS = Parcel()


@dataclass(frozen=True)
class Job:
    """``shots`` saves simulating them again; ``wants_*`` ask for them, or the truth, to be sent back."""

    setup: Setup
    method: Method
    repeat: int
    shots: bytes | None = None
    wants_shots: bool = False
    wants_truth: bool = False
    parcel: Parcel = _NO_PLUGINS

    @property
    def choices(self) -> tuple[Choice, ...]:
        return (*self.setup.choices, *self.method.choices)


@dataclass(frozen=True)
class Result:
    record: Record
    shots: bytes | None = None
    truth: bytes | None = None


def _to_bytes(dump: Callable[[T, IO[bytes]], None], value: T) -> bytes:
    buffer = io.BytesIO()
    dump(value, buffer)
    return buffer.getvalue()


def _packed_truth(truth: Multipoles) -> bytes:
    return _COMPRESSED + zlib.compress(pack_triangle(truth.values).astype("<c16").tobytes(), 1)


def parse_truth(content: bytes) -> Multipoles:
    """Release 0.1.0 stored the bare numbers."""
    if content.startswith(_COMPRESSED):
        content = zlib.decompress(content[len(_COMPRESSED) :])
    return Multipoles(unpack_triangle(np.frombuffer(content, "<c16")))


class Worker:
    """Runs jobs, and remembers the last truth and the last shots that were too many to send."""

    def __init__(self, registry: Registry) -> None:
        self.registry = registry
        self._truth: tuple[str, Source, Multipoles] | None = None
        self._shots: tuple[tuple[str, int], Shots] | None = None
        self._verified: set[tuple[str, str, str]] = set()
        self._imports = ImportWatch()

    def verify(self, job: Job) -> None:
        """Raise unless this process has the same spintomo and plugins as the one that made the job."""
        if job.method.host != __version__:
            raise InputError(
                f"A worker has spintomo {__version__}, and this run has {job.method.host}. "
                "Install the same packages on every worker."
            )
        for choice in job.choices:
            identity = (choice.kind, choice.name, choice.version)
            if identity not in self._verified:
                require_same_plugin(choice, self.registry)
                self._verified.add(identity)

    def _shots_for(self, job: Job, source: Source) -> Shots:
        if job.shots is not None:
            return parse_shots(io.BytesIO(job.shots))
        key = (job.setup.key, job.repeat)
        remembered = self._shots
        if remembered is not None and remembered[0] == key:
            return remembered[1]
        remembered = self._shots = None  # frees the old shots first
        shots = job.setup.simulate(job.repeat, self.registry, source)
        self._shots = (key, shots)
        return shots

    def _truth_for(self, setup: Setup) -> tuple[Source, Multipoles]:
        remembered = self._truth
        if remembered is None or remembered[0] != setup.truth_key:
            source = setup.source(self.registry)
            remembered = (setup.truth_key, source, source.multipoles(setup.make_noise(self.registry)))
            self._truth = remembered
        _, source, truth = remembered
        return source, truth

    def run(self, job: Job) -> Result:
        """Whatever a plugin raises becomes a failed trial."""
        with using(self.registry):
            result = self._attempt(job)
        self._imports.require_no_edit(job.choices)
        return result

    def _attempt(self, job: Job) -> Result:
        try:
            source, truth = self._truth_for(job.setup)
            shots = self._shots_for(job, source)
            portable = job.wants_shots and len(shots) <= _PORTABLE_ROWS
            packed_shots = _to_bytes(dump_shots, shots) if portable else None
        except (Exception, SystemExit) as error:
            return Result(Record(f"Simulating failed. {describe(error)}"))
        record = self._estimate(job, shots, source, truth)
        packed_truth = _packed_truth(truth) if job.wants_truth else None
        return Result(record, packed_shots, packed_truth)

    def _estimate(self, job: Job, shots: Shots, source: Source, truth: Multipoles) -> Record:
        estimator = None
        try:
            estimator = job.method.estimator.create(Estimator, self.registry)
            start = time.perf_counter()
            estimate = estimator(shots, job.method.make_noise(self.registry))
            seconds = time.perf_counter() - start
        except (Exception, SystemExit) as error:
            return Record(describe_in(estimator, error), is_refusal=is_refusal(error))
        try:
            metrics = accuracy(estimate, truth, source, thorough=job.repeat == 0) | {"estimate_seconds": seconds}
            axes = shots if shots._histograms is None else shots._histograms.layout
            if lie_on_the_equator(axes.theta) and source.fine_state is None:
                metrics["even_wigner_error"] = even_wigner_error(estimate, truth)
            to_json(metrics)  # refuses a value that overflowed
            return Record(None, metrics, _to_bytes(dump_estimate, estimate))
        except (Exception, SystemExit) as error:
            return Record(describe(error))


@lru_cache(maxsize=1)
def _worker(parcel: Parcel) -> Worker:
    if parcel.failure:
        raise InputError(
            f"The plugins that are not installed could not be sent to a worker ({parcel.failure}). "
            "Put them in a module that the workers can import, or use one worker."
        )
    return Worker(installed_with(parcel.entries))


def run_remotely(job: Job) -> Result:
    """The function that executors are given. It uses one core."""
    worker = _worker(job.parcel)
    worker.verify(job)
    with kernels.limit_threads(1):
        return worker.run(job)
