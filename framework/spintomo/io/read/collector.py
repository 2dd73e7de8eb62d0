"""Gathering a table row by row, so that each row and column is either used or named as unused."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows
from spintomo.support.notes import Note, warning
from spintomo.support.wording import counted, listed, rows_named

from .cells import is_blank, is_number
from .column_names import plain
from .columns import Column, ColumnRequest
from .header import Row, is_units
from .section import Section

_FEW_DROPPED = 3
_SMALL_SHARE = 0.02
_ENOUGH_TO_REFUSE = 1000  # bad rows, if they are also most of those so far
_BATCH = 50_000  # rows that are held as Python lists at a time


@dataclass(frozen=True, eq=False)
class RawSection:
    """The values of each role under one header, as they stand in the source, and their row numbers.

    The values of a role with ``words`` are places among them. ``is_rearranged`` if the source had another shape.
    """

    values: dict[str, np.ndarray]
    columns: dict[str, Column]
    rows: np.ndarray
    words: dict[str, list[str]] = field(default_factory=dict)
    is_rearranged: bool = False

    def only(self, keep: np.ndarray) -> "RawSection":
        """The rows that a mask picks."""
        values = {role: column[keep] for role, column in self.values.items()}
        return RawSection(values, self.columns, self.rows[keep], self.words, self.is_rearranged)


@dataclass(eq=False)
class RawTable:
    """``settings`` is the number of columns, rows or dictionaries that each wait for an axis from elsewhere."""

    sections: list[RawSection]
    notes: list[str]
    settings: int = 1


def joined_columns(sections: list[RawSection]) -> dict[str, np.ndarray]:
    """The columns of all sections. A row with no count is one shot; no other column can be made up."""
    if len(sections) == 1:
        return sections[0].values
    roles = dict.fromkeys(role for section in sections for role in section.values)
    for section in sections:
        if "count" in roles:
            section.values.setdefault("count", np.ones(section.rows.size))
        for role in roles.keys() - section.values.keys():
            if role == "infinite":
                raise InputError("Only some settings give probabilities. Give counts for all, or --shots.")
            fault = f"The rows from {section.rows[0]} on have no {role}, and others have. Add it to them."
            raise InputError(Note(fault, subjects=(role,)))
    return {role: np.concatenate([section.values[role] for section in sections]) for role in roles}


def bad_rows_error(first_fault: str, bad: int, rows: int, *, is_finished: bool = True) -> InputError:
    """Dropping is advised only for a few: many bad rows mean that the table is misread, or that the rest is biased."""
    if bad < rows and bad <= max(_FEW_DROPPED, _SMALL_SHARE * rows):
        return InputError(first_fault + ". Correct it, or leave such rows out with --drop-bad-rows.")
    share = (
        f"{bad:,} of the {'' if is_finished else 'first '}{rows:,} rows are bad" if bad > 1 else "No other row is valid"
    )
    return InputError(first_fault + f". {share}. Check that each column holds what it is read as, or correct them.")


class Collector:
    """Takes rows under a header. A further header among them starts a new section."""

    def __init__(self, request: ColumnRequest, header: Sequence[object], units: Sequence[object] = ()) -> None:
        self.request = request
        self.mark = request.decimal
        self.notes: list[str] = []
        self.section = Section(header, request.select(header, units), request.j)
        self._sections = [self.section]
        self.expects_units = False
        self._parsed: list[list[float]] = []
        self._parsed_numbers: list[int] = []
        self._kept = 0
        self._dropped: list[int] = []
        self._first_fault = ""
        self._skipped: list[int] = []
        self._unnamed_columns: set[int] = set()

    def skip(self, number: int) -> None:
        """Record a title or a comment."""
        self._skipped.append(number)

    def reject(self, number: int, fault: str) -> None:
        """Record a bad row. Unless such rows may be dropped, they are refused once it is known how many there are."""
        self._flush()  # so that the first bad row is the one named
        self._dropped.append(number)
        self._first_fault = self._first_fault or fault
        if len(self._dropped) > max(_ENOUGH_TO_REFUSE, self._kept):
            self._refuse_bad_rows(is_finished=False)

    def _refuse_bad_rows(self, *, is_finished: bool) -> None:
        if self._dropped and not self.request.drop_bad_rows:
            rows = self._kept + len(self._dropped)
            raise bad_rows_error(self._first_fault, len(self._dropped), rows, is_finished=is_finished)

    def look_for_unnamed_columns(self, cells: Sequence[object]) -> None:
        header = self.section.header
        for index, cell in enumerate(cells):
            has_name = index < len(header) and not is_blank(header[index])
            if not has_name and not is_blank(cell) and index not in self.section.indices:
                self._unnamed_columns.add(index)

    def add_block(self, block: np.ndarray, numbers: np.ndarray) -> None:
        """Rows of numbers, with one column for each role of the present section, and the rows' numbers."""
        self.expects_units = False
        faults = self.section.add(block, numbers)
        self._kept += len(block) - len(faults)
        for number, fault in faults:
            self.reject(number, fault)
        outcomes = self._kept * self.section.outcomes_per_row
        check_rows(outcomes, "This table", "Combine equal outcomes into a histogram with a count column.")

    def add_rows(self, rows: Iterable[Row]) -> None:
        """Rows of cells, which may be text. Blank ones are passed over."""
        for number, cells in rows:
            if all(is_blank(cell) for cell in cells):
                continue
            try:
                self._parsed.append(self.section.parse(number, cells, self.mark))
            except ValueError as error:
                self._take_other_row(number, cells, error.args[0])
                continue
            self._parsed_numbers.append(number)
            self.expects_units = False
            if len(self._parsed) * self.section.outcomes_per_row >= _BATCH:
                self._flush()
        self._flush()

    def _flush(self) -> None:
        if self._parsed:
            block, numbers = np.array(self._parsed), np.array(self._parsed_numbers)
            self._parsed.clear()
            self._parsed_numbers.clear()
            self.add_block(block, numbers)

    def _take_other_row(self, number: int, cells: Sequence[object], fault: str) -> None:
        """A row that is not data is a further header, its units, or a bad row."""
        self.section.refuse_formulas(number, cells)
        if self.expects_units and is_units(cells):
            self._start_section(number, self.section.header, cells)
            self.expects_units = False
        elif _names(cells) == _names(self.section.header):
            self._flush()
            self.expects_units = True
        elif self._looks_like_header(cells):
            self._start_section(number, cells, ())
            self.expects_units = True
        else:
            self.reject(number, fault)

    def _looks_like_header(self, cells: Sequence[object]) -> bool:
        """Dropping a header as a bad row would read all that follows under the wrong one."""
        if self.request.score(cells) >= 2:
            return True
        wanted = self.section.wanted_cells(cells)
        words = {cell for cell in wanted if isinstance(cell, str) and cell.strip()[:1].isalpha()}
        return len(words) == len(wanted) and not any(map(is_number, cells))

    def _start_section(self, number: int, header: Sequence[object], units: Sequence[object]) -> None:
        self._flush()
        remedy = "Give all parts of the table one header, with the columns in one order."
        if self.request.uses_positions and _names(header) != _names(self.section.header):
            raise InputError(f"Row {number} is another header, so the columns' numbers are ambiguous. {remedy}")
        try:
            columns = self.request.select(header, units)
        except InputError:
            raise InputError(f"Row {number} looks like a header that names other columns. {remedy}") from None
        self.section = Section(header, columns, self.request.j)
        self._sections.append(self.section)

    def finish(self) -> RawTable:
        self._refuse_bad_rows(is_finished=True)
        if not self._kept:
            reason = " Every row is bad. " + self._first_fault + "." if self._dropped else ""
            raise InputError("There are no rows of data under the header." + reason)
        filled = [section for section in self._sections if len(section)]
        notes = [*self._unused_notes(filled), *self.notes]
        sections = []
        for section in filled:
            values, rows = section.take_values()
            words = {role: list(places) for role, places in section.words.items()}
            sections.append(RawSection(values, section.columns, rows, words))
        return RawTable(sections, notes)

    def _unused_notes(self, sections: list[Section]) -> list[str]:
        notes = []
        if len({tuple(_names(section.header)) for section in sections}) > 1:
            notes.append(f"The table has {len(sections)} headers. Each row was read under its own.")
        ignored = [
            repr(str(name).strip())
            for section in sections
            for index, name in enumerate(section.header)
            if index not in section.indices and not is_blank(name)
        ]
        ignored += [f"number {index + 1} (no name)" for index in sorted(self._unnamed_columns)]
        ignored = list(dict.fromkeys(ignored))
        if ignored:
            notes.append(f"Ignored the {'column' if len(ignored) == 1 else 'columns'} {', '.join(ignored)}.")
        if self._skipped:
            notes.append(f"Skipped the titles or comments in {rows_named(self._skipped)}.")
        if self._dropped:
            share = f"{counted(len(self._dropped), 'bad row')} of {self._kept + len(self._dropped):,}"
            notes.append(f"Dropped {share}: {listed(self._dropped)}. {self._first_fault}.")
        if len(self._dropped) > max(_FEW_DROPPED, _SMALL_SHARE * self._kept):
            notes.append(
                warning("dropping so many rows biases the result if the fault is correlated with the outcome.")
            )
        return notes


def _names(cells: Sequence[object]) -> list[str]:
    """A header as it is compared, without blank cells at its end."""
    names = ["" if is_blank(cell) else plain(cell) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names
