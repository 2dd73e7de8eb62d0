"""A file of text, which may be compressed. It is unpacked as a stream, and the limits hold for what comes out."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from spintomo.io.encoding import decode, detect_encoding
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_ROWS, check_rows, require_memory

from .extras import OWN_FORMAT
from .header import LOOKAHEAD

_UNPACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_CHUNK = 2**22  # bytes. The lines of a larger file are counted first, for the limit and the progress bar
_MOST_UNPACKED = 200 * MAX_ROWS  # bytes: the most rows, with ten numbers of full precision in each
_LONGEST_LINE = 2**22  # characters; a longer one means that the file is no table
_LONGEST_HEAD = 2**20  # characters, beyond which a few lines show enough
_FEWEST_IN_A_HEAD = 5  # lines
_FIRST_LINES = 20  # that are examined for binary content
_ENCODING_SAMPLE = 2**16  # bytes
_NO_TABLE = "This is not a table of text. Save it as CSV, xlsx or npz, with one row for each shot." + OWN_FORMAT


@dataclass(frozen=True)
class TextFile:
    """``member`` is the one file in a zip archive."""

    path: Path
    member: str | None = None

    def _unpacker(self) -> Callable[..., Any] | None:
        with self.path.open("rb") as file:
            start = file.read(8)
        return next((unpacker for magic, unpacker in _UNPACKERS.items() if start.startswith(magic)), None)

    @contextmanager
    def _bytes(self) -> Iterator[IO[bytes]]:
        unpacker = self._unpacker()
        try:
            if self.member is not None:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as file:
                    yield file
            else:
                with (unpacker or open)(self.path, "rb") as file:
                    yield file
        except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile) as error:
            raise InputError(f"The compressed file is damaged or cut short ({error}). Copy it again.") from None

    def _chunks(self) -> Iterator[bytes]:
        size = 0
        with self._bytes() as file:
            while chunk := file.read(_CHUNK):
                size += len(chunk)
                if size > _MOST_UNPACKED and size > self.path.stat().st_size:
                    raise InputError(f"The file unpacks to over {_MOST_UNPACKED / 1e9:g} GB. Save only the shots.")
                yield chunk

    def start(self) -> str:
        """The first few hundred lines, of which the last may be cut."""
        with self._bytes() as file:
            sample = file.read(_ENCODING_SAMPLE)
            if sample.count(b"\n") + sample.count(b"\r") < _FEWEST_IN_A_HEAD:  # the lines are long
                sample += file.read(_LONGEST_HEAD)
            return decode(sample)

    def whole(self, memory_per_byte: float) -> str:
        """All the text, if there is room for what will be made of it."""
        chunks = []
        size = 0
        for chunk in self._chunks():
            size += len(chunk)
            require_memory(memory_per_byte * size, "This file", "Save it as a table, or combine equal outcomes.")
            chunks.append(chunk)
        return decode(b"".join(chunks))

    def checked_line_count(self) -> int | None:
        """Of a large or compressed file, which is refused before it is parsed if it has too many."""
        if self.member is None and self._unpacker() is None and self.path.stat().st_size <= _CHUNK:
            return None
        total = 0
        for chunk in self._chunks():
            lines = max(chunk.count(b"\n"), chunk.count(b"\r"))
            if len(chunk) >= _LONGEST_LINE and not lines:
                raise InputError(_NO_TABLE)
            total += lines
            if total > MAX_ROWS / 100:
                check_rows(
                    total - LOOKAHEAD, "This file", "Combine equal outcomes into a histogram with a count column."
                )
        return total

    @contextmanager
    def lines(self) -> Iterator[IO[str]]:
        with self._bytes() as file:
            encoding = detect_encoding(file.read(_ENCODING_SAMPLE))
        with self._bytes() as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
            yield text


def first_lines(file: IO[str]) -> list[str]:
    """Those that show how the table is written."""
    head: list[str] = []
    size = 0
    while len(head) < LOOKAHEAD and (size < _LONGEST_HEAD or len(head) < _FEWEST_IN_A_HEAD):
        line = file.readline(_LONGEST_LINE)
        if not line:
            break
        size += len(line)
        if len(line) == _LONGEST_LINE or ("\0" in line and len(head) < _FIRST_LINES):
            raise InputError(_NO_TABLE)
        head.append(line)
    if not "".join(head).strip():
        raise InputError("The file is empty.")
    return head
