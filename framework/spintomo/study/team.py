"""The worker processes of one run, which its trials and its checks share."""

from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Any

from spintomo import kernels

from .executors import process_pool

_WORTH_A_POOL = 8.0  # seconds of work that repay starting the workers
_WORTH_SENDING = 0.5  # and that repay sending it to those that run already


class Team:
    """``workers`` None takes all cores once that pays. They start on first use, and stop when the block ends."""

    def __init__(self, workers: int | None = 1) -> None:
        self.size = workers or kernels.thread_count()
        self.was_asked_for = workers is not None and workers > 1
        self._pool: Executor | None = None
        self._stack = ExitStack()

    def __enter__(self) -> "Team":
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def is_worth(self, seconds: float) -> bool:
        """Whether so much work should go to the workers."""
        if self.size == 1:
            return False
        return seconds > (_WORTH_SENDING if self._pool is not None or self.was_asked_for else _WORTH_A_POOL)

    def pool(self, most_workers: int | None = None) -> Executor:
        if self._pool is None:
            self._pool = self._stack.enter_context(process_pool(min(self.size, most_workers or self.size)))
        return self._pool

    def dismiss(self, error: BaseException) -> None:
        """After a worker has died. The next use starts new ones."""
        self._pool = None
        self._stack.__exit__(type(error), error, error.__traceback__)
