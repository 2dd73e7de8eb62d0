"""Progress of long work. Silent unless a caller asks for it with `show_progress`."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")

_display: ContextVar["Progress | None"] = ContextVar("spintomo_progress", default=None)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show progress bars with the time left for the work inside the block, on a terminal only."""
    if not sys.stderr.isatty():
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
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as display:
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
