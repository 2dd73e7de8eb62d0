"""The two executors that the command line offers: a process pool, and a Dask cluster."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from spintomo import __version__
from spintomo.support.errors import InputError, describe
from spintomo.support.own_process import OBJECTS_BETWEEN_COLLECTIONS, reuse_freed_memory

T = TypeVar("T")
WAKE_SECONDS = 0.2  # Windows delivers Ctrl-C only between waits, so none may be endless
_PATIENCE = 15  # seconds to wait for a scheduler
_MOST_WORKERS_ON_WINDOWS = 61  # it waits on at most 63 handles, and the pool needs two itself
_NOISY_LIBRARIES = ("distributed", "tornado", "asyncio")


def result_of(future: Future[T]) -> T:
    """The result, after a wait that Ctrl-C can end."""
    while not future.done():
        wait([future], timeout=WAKE_SECONDS)
    return future.result()


def has_lost_scheduler(executor: Executor) -> bool:
    """Whether this is Dask's executor, and its client is cut off. Some of its futures may then never finish."""
    client = getattr(executor, "_client", None)
    return getattr(client, "status", None) in ("connecting", "closing", "closed")


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and die with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    reuse_freed_memory()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _hiding_a_missing_script() -> Iterator[None]:
    """New processes import the main script, and would look in vain for one named "<stdin>"."""
    main = vars(sys.modules["__main__"])
    script = main.get("__file__")
    if script is None or Path(script).exists():
        yield
        return
    del main["__file__"]
    try:
        yield
    finally:
        main["__file__"] = script


def _start_all(pool: Executor, workers: int) -> None:
    try:
        for started in [pool.submit(os.getpid) for _ in range(workers)]:
            result_of(started)
    except BrokenExecutor:
        raise InputError(
            "The worker processes could not start. In a script, call run_scenario under "
            'if __name__ == "__main__":, or use one worker.'
        ) from None


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Fresh processes, which inherit no threads, locks or open store. They are stopped if the block raises."""
    if sys.platform == "win32":
        workers = min(workers, _MOST_WORKERS_ON_WINDOWS)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        with _hiding_a_missing_script():
            _start_all(pool, workers)
            yield pool
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _silence_dask() -> None:
    """It logs tracebacks for a lost connection, through loggers that it has given levels of their own."""
    for name in [*_NOISY_LIBRARIES, *logging.root.manager.loggerDict]:
        if name.partition(".")[0] in _NOISY_LIBRARIES:
            logging.getLogger(name).setLevel(logging.CRITICAL)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install the extra: pip install "PATH/TO/spintomo[cluster]".'
        ) from None
    _silence_dask()
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except Exception as error:
        raise InputError(f"No Dask scheduler answers at {address} ({describe(error)}). Check the address.") from None


def _require_same_spintomo(client: Any, address: str) -> None:
    try:
        versions = client.run(metadata.version, "spintomo", on_error="return")
    except OSError as error:
        raise InputError(
            f"The Dask scheduler at {address} was lost ({describe(error)}). Start it again, and run the same command."
        ) from None
    for worker, found in versions.items():
        has_just_left = isinstance(found, OSError)
        if found != __version__ and not has_just_left:
            has = f"has spintomo {found}" if isinstance(found, str) else "lacks spintomo"
            raise InputError(f"The worker {worker} {has}, and this run has {__version__}. Install the same there.")


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """The workers of a running Dask scheduler. Those that join later are used too."""
    client = _connect(address)
    try:
        _require_same_spintomo(client, address)
        yield client.get_executor(pure=False)
    finally:
        with suppress(OSError):  # the scheduler may be gone
            client.close()
