"""The column ``time`` is optional. One that holds dates or text must not keep a table from being read."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec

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
