"""Threads for the kernels.

Kernels release the GIL and run on ordinary threads. Unlike numba's ``parallel=True`` this compiles
quickly and leaves no spinning pool to compete with BLAS. Work is always divided so that the result
does not depend on the number of threads.
"""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import lru_cache
from typing import Any, TypeVar

from .blas import single_threaded_blas
from .control_groups import cpu_quota

Item = TypeVar("Item")
Result = TypeVar("Result")

_limit: ContextVar[int | None] = ContextVar("spintomo_threads", default=None)
_WORTH_A_THREAD = 3e5  # scalar steps that take several times as long as waking a thread
_MOST_HELPERS = 256  # they are started only as they are needed


@lru_cache(maxsize=1)  # reading the quota takes far longer than a small kernel
def _cores_within_quota() -> int:
    cores = os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


def _available_threads() -> int:
    limit = _limit.get()
    if limit:
        return limit
    setting = os.environ.get("NUMBA_NUM_THREADS", "")
    if setting.isdecimal():
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), _cores_within_quota())
    return _cores_within_quota()


def thread_count(steps: float = float("inf")) -> int:
    """Threads to use for a job of about ``steps`` scalar steps; honours ``NUMBA_NUM_THREADS`` and a CPU quota."""
    if steps < 2 * _WORTH_A_THREAD:
        return 1
    return int(max(1, min(_available_threads(), steps / _WORTH_A_THREAD)))


@contextmanager
def limit_threads(count: int | None) -> Iterator[None]:
    """Use ``count`` threads for the kernels called inside the block, and start none in BLAS.

    None restores the kernels' default.
    """
    blas_limit = nullcontext() if count is None else single_threaded_blas()
    token = _limit.set(count)
    try:
        with blas_limit:
            yield
    finally:
        _limit.reset(token)


@lru_cache(maxsize=1)
def _helpers(process: int) -> ThreadPoolExecutor:
    """They sleep between jobs, since starting one takes a millisecond. A forked ``process`` needs its own."""
    return ThreadPoolExecutor(_MOST_HELPERS, "spintomo")


def thread_map(function: Callable[[Item], Result], items: Iterable[Item], steps: float = float("inf")) -> list[Result]:
    """``[function(item) for item in items]`` on threads, the caller's among them; kernels inside it start no more."""
    items = list(items)
    threads = min(thread_count(steps), len(items))
    if threads <= 1:
        return [function(item) for item in items]
    context = copy_context()  # so that the threads see the caller's registry
    context.run(_limit.set, 1)
    waiting = deque(enumerate(items))
    results: list[Any] = [None] * len(items)
    errors: dict[int, BaseException] = {}

    def work() -> None:
        while not errors:
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[index] = context.copy().run(function, item)
            except BaseException as error:
                errors[index] = error

    helping = [_helpers(os.getpid()).submit(work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        waiting.clear()
        wait([helper for helper in helping if not helper.cancel()])
    if errors:
        raise errors[min(errors)]
    return results


def thread_sum(function: Callable[[Item], Any], items: Sequence[Item], advance: Callable[[int], None]) -> Any:
    """The sum of ``function(item)`` in the order of the items, with few terms held at a time."""
    total, batch = 0, 2 * thread_count()
    for start in range(0, len(items), batch):
        terms = thread_map(function, items[start : start + batch])
        total = sum(terms, total)
        advance(len(terms))
    return total


def interleave(kernel: Callable[..., None], *arguments: object, steps: float) -> None:
    """Call ``kernel(first, stride, *arguments)`` so that the threads share a loop by residue."""
    stride = thread_count(steps)
    thread_map(lambda first: kernel(first, stride, *arguments), range(stride))
