"""The optional column ``time``: one that cannot be read, and the clocks of several files."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec

import numpy as np

from spintomo.model.shots import Shots, with_notes
from spintomo.support.errors import InputError

P = ParamSpec("P")
_NOTE = "The times are not plain numbers in every row, so the order of the rows stands for them."


def doing_without_unreadable_times(read: Callable[P, Shots]) -> Callable[P, Shots]:
    """Reads again without that column after an error that concerns it, unless the user named it."""

    @functools.wraps(read)
    def lenient(*arguments: P.args, **options: P.kwargs) -> Shots:
        columns = options.get("columns") or {}
        try:
            return read(*arguments, **options)
        except InputError as error:
            if not isinstance(columns, dict) or "time" in columns or "time" not in error.note.subjects:
                raise
        without_time: Any = {**options, "columns": {**columns, "time": ""}}
        shots = read(*arguments, **without_time)
        return with_notes(shots, (*shots.notes, _NOTE))

    return lenient


def _have_separate_clocks(runs: Sequence[Shots]) -> bool:
    """Files for different axes may overlap on one clock. Those that repeat an axis, or a time, cannot."""
    timed = sorted(((run.time, run) for run in runs if run.time is not None), key=lambda pair: pair[0].min())
    if len(timed) < len(runs):
        return False
    for (earlier_times, earlier), (later_times, later) in itertools.pairwise(timed):
        if later_times.min() >= earlier_times.max():
            continue
        repeats_an_axis = np.isin(later.theta + 1j * later.phi, earlier.theta + 1j * earlier.phi).any()
        if repeats_an_axis or later_times.min() == earlier_times.min():
            return True
    return False


def on_one_clock(runs: list[Shots]) -> tuple[list[Shots], list[str]]:
    """If each file started its own clock, the runs with their times put end to end; and a note that says so."""
    if not _have_separate_clocks(runs):
        return runs, []
    in_turn = []
    start = 0.0
    for run in runs:
        time = np.asarray(run.time)
        in_turn.append(run.replace(time=start + (time - time.min())))
        mean_interval = np.ptp(time) / max(time.size - 1, 1)
        start += np.ptp(time) + mean_interval
    return in_turn, ["The times of the files overlap, so each has its own clock. They were put end to end, as given."]
