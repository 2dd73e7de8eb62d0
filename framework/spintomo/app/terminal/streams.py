"""Standard output and standard error: readable in any encoding, and carrying the jobs' notices."""

import codecs
import errno
import logging
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from spintomo.support.errors import InputError

_SPELL_OUT = "spintomo-spell-out"
_SPELLINGS = {
    "°": " deg",
    "±": "+-",
    "²": "^2",
    "³": "^3",
    "√": "sqrt",
    "−": "-",
    "–": "-",
    "—": "-",
    "×": "x",
    "·": "*",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "≠": "!=",
    "∞": "inf",
    "⟨": "<",
    "⟩": ">",
    "→": "->",
    "↑": "up",
    "↓": "down",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
}


def _spelling(character: str) -> str:
    """The character in ASCII: by our table, by its Greek name, without its accent, or else by its code."""
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    plain = unicodedata.normalize("NFKD", character)
    words = unicodedata.name(plain[0], "").split()
    if words[:1] == ["GREEK"]:
        letter = words[-1].lower().replace("lamda", "lambda")  # Unicode's own spelling
        return letter.capitalize() if "CAPITAL" in words else letter
    without_accents = "".join(_SPELLINGS.get(part, part) for part in plain if not unicodedata.combining(part))
    return without_accents.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end]
    return "".join(map(_spelling, missing)), error.end


codecs.register_error(_SPELL_OUT, _spell_out)


def spell_out_missing_symbols() -> None:
    """Print "theta" for θ where the encoding lacks it, as cp1252 does in a redirected output on Windows."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_SPELL_OUT)


def as_printed(text: str) -> str:
    """The text as standard output will show it, so that its width can be measured."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _SPELL_OUT).decode(encoding)


@contextmanager
def explain_a_full_disk() -> Iterator[None]:
    """Turn the failure of an output that is redirected to a full disk into a message."""
    try:
        try:
            yield
        finally:
            with suppress(BrokenPipeError):  # a reader such as head may stop early
                print(end="", flush=True)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        with suppress(OSError):
            sys.stdout.close()  # or Python would try again as it exits
        raise InputError(f"Cannot write the output: {error.strerror}. Free some space, then try again.") from None


@contextmanager
def print_notices() -> Iterator[None]:
    """Print what the jobs log, such as where they have kept earlier results, on standard error."""
    logger = logging.getLogger("spintomo")
    handler = logging.StreamHandler(sys.stderr)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
