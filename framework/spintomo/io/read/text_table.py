"""Parsing CSV, TSV and whitespace tables in the dialect that `dialect` has guessed.

Blocks of clean rows go through numpy's parser. A block with anything unusual in it is read cell
by cell, which is slower and knows the row numbers.
"""

import csv
import itertools
import statistics
from collections.abc import Iterator

import numpy as np

from spintomo.support import progress

from .collector import Collector, RawTable
from .columns import ColumnRequest
from .decimal_mark import settle_decimal_mark
from .dialect import (
    Dialect,
    data_lines,
    guess_dialect,
    guess_grid_dialect,
    header_readings,
    is_comment,
    numeric_width,
    split,
    without_comment_marker,
)
from .grid_header import GridRequest
from .header import Row, best_header, is_data, is_units, width
from .section import SUMMARY_WORDS, Section
from .text_file import TextFile, first_lines

_BLOCK = 20_000  # lines
_SHORTEST_BLOCK = 200  # lines of a wide table
_LONGEST_QUOTE = 100  # lines that a quoted cell may span
_FIRST_LINES = 20  # that show how many cells a row has


class _Parser:
    """Hands blocks of lines to a collector."""

    def __init__(self, dialect: Dialect, sample: list[str], request: ColumnRequest) -> None:
        self.delimiter = dialect.delimiter
        self.collector = Collector(request, dialect.header, dialect.units)
        self._first_section = self.collector.section
        rows = [split(line, self.delimiter) for line in data_lines(sample)]
        settle_decimal_mark(self.collector, rows, self.delimiter)
        for number in dialect.titles:
            self.collector.skip(number)
        for cells in rows:
            self.collector.look_for_unnamed_columns(cells[: len(dialect.header)])
        self._usual_cells = statistics.median_high([numeric_width(cells) for cells in rows[:_FIRST_LINES]] or [0])

    def parse(self, lines: list[str], first_number: int) -> None:
        block = _clean_block(lines, self.delimiter, self.collector.mark, self.collector.section)
        if block is None:
            self.collector.add_rows(self._rows(lines, first_number))
        else:
            self.collector.add_block(block, first_number + np.arange(len(lines)))

    def _rows(self, lines: list[str], first_number: int) -> Iterator[Row]:
        position = 0
        while position < len(lines):
            line = lines[position]
            number = first_number + position
            if not line.strip():
                position += 1
            elif is_comment(line):
                yield from self._header_in_comment(number, line, lines[position + 1 : position + 3])
                position += 1
            else:
                cells, lines_used = self._cells(lines, position)
                position += lines_used
                if self._has_lost_a_cell(cells):
                    header = self.collector.section.header
                    self.collector.reject(
                        number, f"Row {number} has {len(cells)} cells under a header of {len(header)}"
                    )
                else:
                    yield Row(number, cells)

    def _cells(self, lines: list[str], position: int) -> tuple[list[str], int]:
        """The cells of the row that starts at this line, and how many lines it spans."""
        line = lines[position]
        if self.delimiter is None:
            cells = split(line, None)
            header = None if is_data(cells) else self._as_header(line)
            return header or cells, 1
        if '"' not in line:
            return line.rstrip("\n").split(self.delimiter), 1
        following = lines[position : position + _LONGEST_QUOTE]
        reader = csv.reader(following, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = []
        if not cells or self._swallows_rows(following[1 : reader.line_num]):  # an unclosed quote
            return line.rstrip("\n").split(self.delimiter), 1
        return cells, reader.line_num

    def _swallows_rows(self, continuation: list[str]) -> bool:
        """Whether the further lines of a quoted cell are rows in their own right."""
        section = self.collector.section
        rows = (line.split(self.delimiter) for line in continuation)
        return any(len(cells) >= len(section.header) and is_data(section.wanted_cells(cells)) for cells in rows)

    def _as_header(self, line: str) -> list[str] | None:
        readings = [Row(0, cells) for cells in header_readings(line)]
        best = best_header(readings, self.collector.request)
        if best is None or self.collector.request.score(best.cells) < 2:
            return None
        return [str(cell) for cell in best.cells]

    def _header_in_comment(self, number: int, line: str, following: list[str]) -> Iterator[Row]:
        """numpy.savetxt writes its header as a comment, also when it appends to a file."""
        header = self._as_header(line)
        widths_below = [width(split(below, self.delimiter)) for below in data_lines(following)]
        cells = split(without_comment_marker(line), self.delimiter)
        if header and width(header) in (*widths_below, width(self.collector.section.header)):
            yield Row(number, header)
        elif self.collector.expects_units and is_units(cells):
            yield Row(number, cells)
        else:
            self.collector.skip(number)

    def _has_lost_a_cell(self, cells: list[str]) -> bool:
        """A gap would shift the columns. Only text at the end of a delimited row may be left off."""
        section = self.collector.section
        if len(cells) >= len(section.header) or not is_data(cells):
            return False
        if self.delimiter is None or section is not self._first_section:
            return True
        return max(section.indices) < len(cells) < self._usual_cells


def _may_hold_other_rows(text: str, section: Section) -> bool:
    """Comments, or summaries whose label stands in a column that is not parsed."""
    if "#" in text or "%" in text or "//" in text or not text.strip():
        return True
    if len(section.indices) == len(section.header):
        return False
    lower_case = text.lower()
    return any(word in lower_case for word in SUMMARY_WORDS)


def _clean_block(lines: list[str], delimiter: str | None, mark: str | None, section: Section) -> np.ndarray | None:
    """The wanted columns, if every line is a plain row."""
    text = "".join(lines)
    line_count = len(lines)
    if section.words or _may_hold_other_rows(text, section):
        return None
    if delimiter is not None and {line.count(delimiter) for line in lines} != {len(section.header) - 1}:
        return None
    if mark == ",":
        if "." in text or delimiter == ",":
            return None
        lines = text.replace(",", ".").split("\n")
    try:
        wanted = section.indices if delimiter else None
        block = np.loadtxt(lines, delimiter=delimiter, usecols=wanted, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    if len(block) != line_count:
        return None
    if delimiter is not None:
        return block
    return block[:, section.indices] if block.shape[1] == len(section.header) else None


def _blocks(lines: Iterator[str], size: int) -> Iterator[list[str]]:
    """Blocks of lines that do not end inside a quoted cell."""
    while block := list(itertools.islice(lines, size)):
        if "".join(block).count('"') % 2:
            for line in itertools.islice(lines, _LONGEST_QUOTE):
                block.append(line)
                if line.count('"') % 2:
                    break
        yield block


def read_text(file: TextFile, request: ColumnRequest) -> RawTable:
    """A table, or a grid that is still to be rearranged."""
    total = file.checked_line_count()
    with file.lines() as text, progress.task("Reading", total) as advance:
        head = first_lines(text)
        dialect = guess_grid_dialect(head, request)
        if dialect is None:
            dialect = guess_dialect(head, request)
        else:
            request = GridRequest.like(request)
        parser = _Parser(dialect, head[dialect.start :], request)
        lines_read = dialect.start
        last_line = ""
        block_size = max(_BLOCK // parser.collector.section.outcomes_per_row, _SHORTEST_BLOCK)
        for lines in _blocks(itertools.chain(head[dialect.start :], text), block_size):
            parser.parse(lines, lines_read + 1)
            lines_read += len(lines)
            last_line = lines[-1]
            advance(len(lines))
    if data_lines([last_line]) and not last_line.endswith("\n"):
        parser.collector.notes.append(f"The last row, {lines_read}, has no line end: the file may be cut short.")
    return parser.collector.finish()
