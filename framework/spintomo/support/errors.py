"""The error that bad input raises, and helpers that word it."""

import difflib
import traceback
from collections.abc import Iterable
from pathlib import Path

from .notes import Note


class InputError(ValueError):
    """An InputError is raised for input that cannot be used. Its message names the cause and the remedy."""

    @property
    def note(self) -> Note:
        """This is the message, in a form that knows which arguments it names."""
        has_a_note = len(self.args) == 1 and isinstance(self.args[0], Note)
        return self.args[0] if has_a_note else Note(str(self))


class FaultError(InputError):
    """A result that cannot be right. From a plugin, that is a fault and no refusal of its input."""


class NotFiniteError(FaultError):
    """An array holds NaN or infinity."""


def is_refusal(error: BaseException) -> bool:
    """Whether a plugin raised this to say that it cannot use its input."""
    return isinstance(error, InputError) and not isinstance(error, FaultError)


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """A sentence that rejects ``name`` and offers the nearest of the ``known`` names."""
    known = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f" Known: {', '.join(known)}." if known else " There are none to choose from."
    return f"Unknown {what} {name!r}.{hint}{choices}"


def describe(error: BaseException) -> str:
    """An exception in one line; the type is left out when the message was written for users."""
    return error.note if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def describe_in(plugin: object, error: BaseException) -> str:
    """As `describe`. A crash also gets the last line of the plugin's own module through which it passed."""
    module = type(plugin).__module__
    own = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__") == module
    ]
    if isinstance(error, InputError) or not own:
        return describe(error)
    path, line = own[-1]
    file = Path(path).name if path.endswith(".py") else "the plugin"  # a notebook or a worker has no such file
    return f"{describe(error)} (line {line} of {file})"
