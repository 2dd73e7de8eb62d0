"""Progress of long work. Silent unless a caller asks for it with `show_progress`."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")

_display: ContextVar["Progress | None"] = ContextVar("spintomo_progress", default=None)


def _output_shares_the_terminal() -> bool:
    """Whether standard output goes to the terminal on which the bars are drawn."""
    try:
        return sys.stdout.isatty() and os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):  # a stream that is missing, closed or no file
        return False


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress bars with the time left for the work inside the block, on a terminal only."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[status]}", markup=False),
    )
    # Rich prints above the bars by sending standard output to standard error, which would leave a file empty.
    print_above_bars = _output_shares_the_terminal()
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=print_above_bars) as display:
        token = _display.set(display)
        try:
            yield
        finally:
            _display.reset(token)


@contextmanager
def task(description: str, total: float | None = None) -> Iterator[Callable[..., None]]:
    """A bar for the duration of the block. Yields ``advance(steps=1, status="")``."""
    display = _display.get()
    if display is None:
        yield lambda steps=1, status="": None
        return
    bar = display.add_task(description, total=total, status="")
    try:
        yield lambda steps=1, status="": display.update(bar, advance=steps, status=status)
    finally:
        display.remove_task(bar)


def track(items: Sequence[Item], description: str) -> Iterator[Item]:
    """Iterate with a bar."""
    with task(description, len(items)) as advance:
        for item in items:
            yield item
            advance()
