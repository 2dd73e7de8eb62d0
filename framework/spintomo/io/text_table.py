"""CSV, TSV and whitespace tables.

Blocks of clean rows go through numpy's parser. A block with anything unusual in it is read cell
by cell, which is slower and knows the row numbers.
"""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from .. import progress
from ..errors import InputError
from ..limits import MAX_ROWS, check_rows
from .cells import decimal_mark
from .collector import SUMMARY, Collector, RawTable, Row, is_blank
from .columns import Request
from .encoding import detect_encoding
from .header import LOOKAHEAD, best_header, is_data, is_units

_DELIMITERS = ("\t", ";", ",", "|", None)  # None is any run of white space
_BLOCK = 20_000
_LONGEST_LINE = 100_000
_COMMENT = re.compile(r"\s*(#(?!N/A|DIV/|VALUE|REF|NUM|NAME|NULL|NV\b|WERT|#{3,}[,;\t])|%|//|```)")
_MARKER = re.compile(r"^\s*(#+|%+|//) ?\s*?((columns?|fields|header)\s*:)?", re.IGNORECASE)


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', re.sub(r"\s#\s.*", "", line))]
    try:
        return next(csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def _readings(line: str) -> Iterator[list[str]]:
    """The ways to take a line as a header."""
    line = _MARKER.sub("", line)[:5000]
    yield from (_split(line, delimiter) for delimiter in _DELIMITERS[:-1] if delimiter and delimiter in line)
    if not any(delimiter in line for delimiter in ",;|\t"):
        yield _split(re.sub(r"\s+(?=[(\[°])", "", line), None)  # a unit stays with its name
        yield re.split(r"\s{2,}", line.strip())


def _width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if not is_blank(cell)), default=0)


def _layout(head: list[str], request: Request) -> tuple[int, list[object], str | None]:
    """Where the data start, the header, and the delimiter of the data."""
    numeric = [not _COMMENT.match(line) and any(is_data(_split(line, d)) for d in _DELIMITERS) for line in head[:200]]
    last = next((i for i in range(len(numeric)) if all(numeric[i : i + 30]) and len(numeric) - i > 30), len(head))
    found = best_header([(i, cells) for i, line in enumerate(head[:last]) for cells in _readings(line)], request)
    if found is None and not request.names:
        raise InputError(
            f"No header names the columns; the file starts with {head[0].strip()[:80]!r}. Add a line such as "
            "theta,phi,j,m, or map your columns by name or number, as in --column phi=NAME --column m=2."
        )
    start = found[0] + 1 if found else next((i for i, is_row in enumerate(numeric) if is_row), 0)
    sample = [line for line in head[start : start + 60] if line.strip() and not _COMMENT.match(line)][:20]

    def fitness(delimiter: str | None) -> tuple[int, int]:
        rows = [_split(line, delimiter) for line in sample]
        fitting = sum(_width(found[1]) in (len(cells), _width(cells)) for cells in rows) if found else 0  # type: ignore[arg-type]
        return sum(map(is_data, rows)) + fitting, -_DELIMITERS.index(delimiter)

    delimiter = max(_DELIMITERS, key=fitness)
    rows = [_split(line, delimiter) for line in sample]
    if not found:
        return start, [""] * max(map(len, rows), default=0), delimiter
    header = found[1]
    # R and others write a first column of row numbers with no name above it.
    if len(rows) > 1 and all(_width(row) == len(header) + 1 and row[0].strip().isdecimal() for row in rows):
        firsts = [int(row[0]) for row in rows]
        if firsts == list(range(firsts[0], firsts[0] + len(rows))):
            header = ["", *header]
    return start, header, delimiter


def _cell_rows(lines: list[str], first: int, delimiter: str | None, width: int, collector: Collector) -> Iterator[Row]:
    kept = [(number, line) for number, line in enumerate(lines, first) if line.strip() and not _COMMENT.match(line)]
    if delimiter is None:
        for number, line in kept:
            if len(cells := _split(line, None)) < width:  # with no delimiter, a gap would shift the columns
                collector.reject(f"Row {number} has {len(cells)} cells under a header of {width}")
            else:
                yield number, cells
        return
    reader = csv.reader((line for _, line in kept), delimiter=delimiter, skipinitialspace=True, strict=True)
    while reader.line_num < len(kept):
        at = reader.line_num
        try:
            yield kept[at][0], next(reader)
        except csv.Error:
            # An unclosed quote would swallow the rows after it, so those are read afresh.
            yield kept[at][0], kept[at][1].rstrip("\n").split(delimiter)
            kept = kept[at + 1 :]
            reader = csv.reader((line for _, line in kept), delimiter=delimiter, skipinitialspace=True, strict=True)


def _clean_block(lines: list[str], delimiter: str | None, mark: str | None, collector: Collector) -> np.ndarray | None:
    """The wanted columns, if every line is a plain row."""
    text, width = "".join(lines), len(collector.header)
    if "#" in text or "%" in text or "//" in text or not text.strip():
        return None
    if any(SUMMARY.fullmatch(cell) for line in lines[-10:] for cell in line.split(delimiter)[:2]):
        return None
    if delimiter is not None and {line.count(delimiter) for line in lines} != {width - 1}:
        return None
    if mark == ",":
        if "." in text or delimiter == ",":
            return None
        lines = text.replace(",", ".").split("\n")
    try:
        wanted = collector.indices if delimiter else None
        block = np.loadtxt(lines, delimiter=delimiter, usecols=wanted, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    if len(block) != text.count("\n") + (not text.endswith("\n")) or (not delimiter and block.shape[1] != width):
        return None
    return block if delimiter else block[:, collector.indices]


def _blocks(lines: Iterator[str]) -> Iterator[list[str]]:
    while block := list(itertools.islice(lines, _BLOCK)):
        open_quote = "".join(block).count('"') % 2
        for line in itertools.islice(lines, 100 * open_quote):  # a quoted cell may span lines
            block.append(line)
            if line.count('"') % 2:
                break
        yield block


def _head(file: IO[str]) -> list[str]:
    head = list(itertools.islice(iter(lambda: file.readline(_LONGEST_LINE), ""), LOOKAHEAD))
    if not "".join(head).strip():
        raise InputError("The file is empty.")
    if any("\0" in line or len(line) == _LONGEST_LINE for line in head[:20]):
        raise InputError("This is not a table of text. Save it as CSV, xlsx or npz, with one row for each shot.")
    return head


def _count_lines(path: Path) -> int:
    with path.open("rb") as file:
        return sum(chunk.count(b"\n") for chunk in iter(lambda: file.read(2**22), b""))


def read_text(path: Path, request: Request, drop_bad_rows: bool) -> RawTable:
    total = _count_lines(path) if path.stat().st_size > 2**22 else 0
    if total > MAX_ROWS / 100:
        check_rows(total - LOOKAHEAD, "This file", "Combine equal outcomes into a histogram with a count column.")
    with path.open("rb") as raw:
        encoding = detect_encoding(raw.read(2**16))
    with path.open(encoding=encoding, errors="replace") as file:
        head = _head(file)
        start, header, delimiter = _layout(head, request)
        units = _split(_MARKER.sub("", head[start]), delimiter) if start < len(head) else []
        units = units if is_units(units) else []
        if delimiter is None and 0 < len(units) < len(header):
            raise InputError(f"Row {start + 1} gives units for only some columns. Put them in the names, as phi_deg.")
        start += bool(units)
        collector = Collector(header, request.select(header, units), drop_bad_rows)
        rows = [_split(line, delimiter) for line in head[start:] if not _COMMENT.match(line)]
        cells = [row[index] for row in rows for index in collector.indices if index < len(row)]
        mark = decimal_mark(cells) or ("," if delimiter == ";" and not any("." in cell for cell in cells) else None)
        mark = mark or ("." if delimiter == "," and not any("," in cell for cell in cells) else None)
        with progress.task("Reading", total or None) as advance:
            for lines in _blocks(itertools.chain(head[start:], file)):
                block = _clean_block(lines, delimiter, mark, collector)
                if block is None:
                    collector.add_rows(_cell_rows(lines, start + 1, delimiter, len(header), collector), mark)
                else:
                    collector.add_block(block, range(start + 1, start + 1 + len(lines)))
                start += len(lines)
                advance(len(lines))
    return collector.finish()
