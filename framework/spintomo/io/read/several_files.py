"""The tables of all the files of one run, each by its reader. The work grows in proportion to their number."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.host.reader import Reader
from spintomo.model.atom_numbers import robust_centre
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows
from spintomo.support.notes import warning
from spintomo.support.wording import counted, listed

from .collector import RawTable
from .columns import ColumnRequest
from .ordering import in_numerical_order
from .plugin_readers import BUILT_IN, as_table, read_with, reader_of_file, reader_of_object
from .results import is_outcome_list
from .selection import Selection
from .sources import is_path, read_source, reading

_SAME_SPIN = 0.2  # share by which the typical atom numbers of the files of one run may differ
_FEWEST_FOR_A_COPY = 8  # shots; fewer are often equal by chance
_MOST_NAMED_FILES = 8  # beyond which a note is not repeated for each


def place_of(source: Any) -> str:
    return str(source) if is_path(source) else ""


def files_in(source: Any, request: ColumnRequest) -> list[Any]:
    """The files of a list; any other source is one."""
    if not isinstance(source, list | tuple) or not source or not all(map(is_path, source)) or is_outcome_list(source):
        return [source]
    seen = set()
    for file in source:
        path = Path(file).resolve()
        if path in seen:
            raise InputError(f"{file} is given twice, so its shots would count twice. Name it once.")
        seen.add(path)
    if request.order == "numerical":
        return [source[index] for index in in_numerical_order(list(map(str, source)))]
    return list(source)


@dataclass(frozen=True)
class Sources:
    """How each file or object is to be read. ``reader`` is an instance, `BUILT_IN`, or None to let the file decide."""

    request: ColumnRequest
    sheet: str | None
    selection: Selection | None
    reader: Reader | str | None

    def _reader_of(self, source: Any) -> Reader | None:
        if self.reader is not None:
            return self.reader if isinstance(self.reader, Reader) else None
        return reader_of_file(Path(source)) if is_path(source) else reader_of_object(source)

    def _table_of(self, content: Any, reader: Reader, notes: list[str]) -> RawTable:
        content, request = as_table(content, self.request, notes)
        table = read_source(content, request, None, self.selection)
        table.notes[:0] = [f"Read by the {reader.subject()}.", *notes]
        return table

    def _read(self, source: Any) -> RawTable | tuple[Reader, Any]:
        """A table, or else a reader with what it returned."""
        reader = self._reader_of(source)
        if reader is None:
            return read_source(source, self.request, self.sheet, self.selection)
        if self.selection is not None and self.reader is None and is_path(source):
            table = read_source(source, self.request, self.sheet, self.selection)
            advice = f"Leave out --select to use it, or give --reader {BUILT_IN}."
            table.notes.append(warning(f"the {reader.subject()} knows this format, and was not used. {advice}"))
            return table
        return reader, read_with(reader, Path(source) if is_path(source) else source)

    def tables(self, files: Sequence[Any]) -> tuple[list[RawTable], list[str]]:
        """With the place of each. Files that hold one shot each become the rows of one table."""
        places = list(map(place_of, files))
        found: list[Any] = []
        rows = 0
        for file, place in zip(files, places):
            with reading(place):
                content = self._read(file)
                if not isinstance(content, RawTable) and not _is_one_row(content[1]):
                    content = self._table_of(content[1], content[0], [])
            found.append(content)
            rows += sum(section.rows.size for section in content.sections) if isinstance(content, RawTable) else 1
            check_rows(rows, "The files together", "Combine equal outcomes into a histogram with a count column.")
        are_rows = len(found) > 1 and not any(isinstance(content, RawTable) for content in found)
        if are_rows and self.request.axis_count <= 1:
            return self._as_one_table(found, places)
        for index, (content, place) in enumerate(zip(found, places)):
            if not isinstance(content, RawTable):
                with reading(place):
                    found[index] = self._table_of(content[1], content[0], [])
        return found, places

    def _as_one_table(self, rows: list[tuple[Reader, Any]], places: list[str]) -> tuple[list[RawTable], list[str]]:
        names = dict.fromkeys(name for _, row in rows for name in row)
        columns = {name: [row.get(name) for _, row in rows] for name in names}
        place = f"{counted(len(rows), 'file')} from {places[0]} to {places[-1]}, each as one row"
        with reading(place):
            return [self._table_of(columns, rows[0][0], [f"Read {place}."])], [place]


def _is_one_row(content: Any) -> bool:
    return isinstance(content, Mapping) and "notes" not in content and all(map(np.isscalar, content.values()))


def _digest(run: Shots) -> bytes:
    return hashlib.sha256(b"".join(column.tobytes() for column in run.to_dict().values())).digest()


def notes_on_files(runs: Sequence[Shots], places: list[str]) -> list[str]:
    """What speaks against taking them as one run."""
    shares = [f"{Path(place).name} ({run.total:,.10g})" for run, place in zip(runs, places)]
    notes = [f"Read the shots of {counted(len(runs), 'file')} as one run: {listed(shares)}."]
    atoms = [robust_centre(2 * run.j, run.count)[0] for run in runs]
    if max(atoms) > (1 + _SAME_SPIN) * min(atoms):
        notes.append(warning(f"the files have typical atom numbers from {min(atoms):.6g} to {max(atoms):.6g}."))
    first_places: dict[bytes, str] = {}
    copies = []
    for run, place in zip(runs, places):
        first = first_places.setdefault(_digest(run), place)
        if first != place and (run.total >= _FEWEST_FOR_A_COPY or len(runs) <= _MOST_NAMED_FILES):
            copies.append(warning(f"{first} and {place} hold the same shots, which now count twice."))
    return notes + copies[:_MOST_NAMED_FILES]


def notes_of_tables(tables: list[RawTable], places: list[str]) -> list[str]:
    """A note names its file, unless it holds for all. Of many files, only the first few give their plain notes."""
    files_with = Counter(note for table in tables for note in set(table.notes))
    notes: dict[str, None] = {}
    files_with_own_notes = 0
    for table, place in zip(tables, places):
        own = {note for note in table.notes if files_with[note] < len(tables)}
        files_with_own_notes += bool(own)
        for note in table.notes:
            if note not in own:
                notes[note] = None
            elif files_with_own_notes <= _MOST_NAMED_FILES or getattr(note, "is_warning", False):
                notes[f"{Path(place).name}: " + note] = None
    if files_with_own_notes > _MOST_NAMED_FILES:
        more = counted(files_with_own_notes - _MOST_NAMED_FILES, "more file has", "more files have")
        notes[f"{more} notes. `spintomo inspect` shows those of one file."] = None
    return list(notes)
