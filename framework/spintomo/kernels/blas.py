"""Keeping BLAS to one thread.

Its threads spin while they wait for each other, so on a busy machine every small product loses a
time slice. Its rounding also depends on their number. `matrix_product` shares out large products instead.
"""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property
from typing import Any

Library = Any  # one of threadpoolctl's controllers
Counts = list[tuple[Library, int]]


def _loaded_libraries() -> list[Library]:
    import scipy.linalg  # noqa: F401 (brings its own BLAS, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: Library, count: int) -> None:
    library.set_num_threads(count)
    # A recent threadpoolctl ignores all other threads until the one that set a count lets go.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


def _limit(libraries: list[Library]) -> Counts:
    """Set each to one thread, and return the counts that were changed."""
    before = [(library, library.num_threads) for library in libraries if library.num_threads not in (1, None)]
    for library, _ in before:
        _set_threads(library, 1)
    return before


def _restore(counts: Counts) -> None:
    for library, count in counts:
        _set_threads(library, count)


def _is_set_for_each_thread(library: Library) -> bool:
    """Whether a limit binds only the thread that sets it, as it can with MKL and OpenMP."""
    before = _limit([library])
    try:
        with ThreadPoolExecutor(1) as other_thread:
            seen_elsewhere = other_thread.submit(lambda: library.num_threads).result()
        return bool(library.num_threads == 1 and seen_elsewhere != 1)
    finally:
        _restore(before)


class _Limit:
    """Where the setting belongs to the whole process, the first holder changes it and the last restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._process_counts: Counts = []

    @cached_property
    def _libraries(self) -> tuple[list[Library], list[Library]]:
        """Those that are set for the process, and those that are set for each thread."""
        libraries = _loaded_libraries()
        for_each_thread = [library for library in libraries if _is_set_for_each_thread(library)]
        for_the_process = [library for library in libraries if library not in for_each_thread]
        return for_the_process, for_each_thread

    def hold(self) -> Counts:
        """Returns this thread's own counts, for `release`."""
        with self._lock:
            for_the_process, for_each_thread = self._libraries
            if self._holders == 0:
                self._process_counts = _limit(for_the_process)
            self._holders += 1
            return _limit(for_each_thread)

    def release(self, own_counts: Counts) -> None:
        with self._lock:
            _restore(own_counts)
            self._holders -= 1
            if self._holders == 0:
                _restore(self._process_counts)


_one_thread = _Limit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep BLAS to one thread in a block, or, as ``@single_threaded_blas()``, in each call of a function."""
    own_counts = _one_thread.hold()
    try:
        yield
    finally:
        _one_thread.release(own_counts)
