"""Working out one figure of each repeat for a check: here, or on the workers if that pays."""

import io
import pickle
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any

from spintomo import kernels
from spintomo.host.registry import Registry, installed_with, using
from spintomo.io.formats.estimate import parse_estimate
from spintomo.io.formats.shots import parse_shots
from spintomo.model.states.source import Source

from .executors import result_of
from .parcel import Parcel, pickled_with_code
from .plan import Setup
from .team import Team

_SECONDS_OF_A_BATCH = 0.25
_MOST_IN_A_BATCH = 200
_BATCHES_PER_WORKER = 2  # in flight


@dataclass(frozen=True)
class Stored:
    """One repeat. Shots that were not stored are simulated again. With an estimate, that is the second argument."""

    repeat: int
    shots: bytes | None
    estimate: bytes | None = None


@dataclass(frozen=True)
class Errand:
    figure: Callable[..., Any]
    setup: Setup
    parcel: Parcel
    needs_shots: bool = True

    def run(self, stored: Stored, registry: Registry, source: Source) -> Any:
        if not self.needs_shots:
            return self.figure(stored.repeat)
        if stored.shots is None:
            shots = self.setup.simulate(stored.repeat, registry, source)
        else:
            shots = parse_shots(io.BytesIO(stored.shots))
        if stored.estimate is None:
            return self.figure(shots, stored.repeat)
        return self.figure(shots, parse_estimate(io.BytesIO(stored.estimate), registry))


@lru_cache(maxsize=1)  # so that the state is prepared once, and not for each batch
def _unpacked(packed: bytes) -> tuple[Errand, Registry, Source]:
    errand: Errand = pickle.loads(packed)
    registry = installed_with(errand.parcel.entries)
    return errand, registry, errand.setup.source(registry)


def _run_remotely(packed: bytes, batch: list[Stored]) -> list[Any]:
    errand, registry, source = _unpacked(packed)
    with using(registry), kernels.limit_threads(1):
        return [errand.run(stored, registry, source) for stored in batch]


def _on_the_team(
    packed: bytes, repeats: Iterator[Stored], per_batch: int, team: Team, here: Callable[[Stored], Any]
) -> Iterator[Any]:
    """A batch that fails there is done again here, where a fault of the check shows as it would without workers."""
    flying: deque[tuple[Future[list[Any]], list[Stored]]] = deque()
    while True:
        while len(flying) < _BATCHES_PER_WORKER * team.size and (batch := list(islice(repeats, per_batch))):
            flying.append((team.pool().submit(_run_remotely, packed, batch), batch))
        if not flying:
            return
        future, batch = flying.popleft()
        try:
            figures = result_of(future)
        except BrokenExecutor as error:
            team.dismiss(error)
            raise
        except Exception:
            figures = [here(stored) for stored in batch]
        yield from figures


def figures_of(
    errand: Errand, repeats: Iterator[Stored], count: int, registry: Registry, source: Source, team: Team
) -> Iterator[Any]:
    """In the order of the ``count`` repeats. The first may have to compile, and the second shows the pace."""

    def here(stored: Stored) -> Any:
        return errand.run(stored, registry, source)

    seconds = 0.0
    for stored in islice(repeats, 2):
        start = time.perf_counter()
        figure = here(stored)
        seconds = time.perf_counter() - start
        yield figure
    packed = pickled_with_code(errand) if team.is_worth(seconds * (count - 2)) else None
    if packed is None:
        yield from map(here, repeats)
        return
    per_batch = min(int(_SECONDS_OF_A_BATCH / seconds) + 1, _MOST_IN_A_BATCH)
    yield from _on_the_team(packed, repeats, per_batch, team, here)
