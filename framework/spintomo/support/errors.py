"""The error that bad input raises, and helpers that word it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """A sentence that rejects ``name`` and offers the nearest of the ``known`` names."""
    known = sorted(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f" Known: {', '.join(known)}." if known else " There are none to choose from."
    return f"Unknown {what} {name!r}.{hint}{choices}"


def describe(error: BaseException) -> str:
    """An exception in one line; the type is left out when the message was written for users."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
