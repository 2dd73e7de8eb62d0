"""The two executors that the command line offers: a process pool, and a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import metadata

from .. import __version__
from ..errors import InputError, describe

_PATIENCE = 15  # seconds to wait for a scheduler


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and die with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def process_pool(workers: int) -> Iterator[Executor]:
    """Fresh processes, which inherit no threads, locks or open store. They are stopped if the block raises."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        try:
            for started in [pool.submit(os.getpid) for _ in range(workers)]:
                started.result()
        except BrokenExecutor:
            raise InputError(
                "The worker processes could not start. In a script, call run_scenario under "
                'if __name__ == "__main__":, or use one worker.'
            ) from None
        yield pool
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """The workers of a running Dask scheduler. Those that join later are used too."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install the extra: pip install "PATH/TO/spintomo[cluster]".'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except Exception as error:
        raise InputError(f"No Dask scheduler answers at {address} ({describe(error)}). Check the address.") from None
    with client:
        for worker, found in client.run(metadata.version, "spintomo", on_error="return").items():
            if found != __version__ and not isinstance(found, OSError):  # a worker may just have left
                has = f"has spintomo {found}" if isinstance(found, str) else "lacks spintomo"
                raise InputError(f"The worker {worker} {has}, and this run has {__version__}. Install the same there.")
        yield client.get_executor(pure=False)
