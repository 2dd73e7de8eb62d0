"""Gathering the wanted columns of a table, block by block, with each bad cell named or dropped."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..limits import MAX_J, check_rows
from ..model.shots import RANGES
from .cells import parse_number
from .columns import ANGLES, Column

Row = tuple[int, Sequence[object]]  # its number as the user's editor shows it, and its cells

SUMMARY = re.compile(r"[\s\"]*(grand total|totals?|sum|mean|average|std|summe|gesamt|mittelwert)[\s:\"]*", re.I)
_RANGES = RANGES | dict.fromkeys(("n_up", "n_down"), (-MAX_J, 2 * MAX_J)) | dict.fromkeys("xyz", (-1e100, 1e100))
# Angles may still be in degrees here, and are checked again in radians.
_RANGES |= {"shots": (0, 1e15), "theta": (-1e6, 1e6), "sigma_phi": (0, 1e4), "sigma_omega": (0, 1e4)}


@dataclass(frozen=True, eq=False)
class RawTable:
    """The values of each role, as they stand in the source."""

    values: dict[str, np.ndarray]
    columns: dict[str, Column]
    notes: list[str]


class Collector:
    def __init__(self, header: Sequence[object], columns: dict[str, Column], drop_bad_rows: bool) -> None:
        self.header, self.columns, self._drop = header, columns, drop_bad_rows
        self.indices = [column.index for column in columns.values()]
        self._low, self._high = np.array([_RANGES.get(role, (0, 1e9)) for role in columns]).T
        self._blocks: list[np.ndarray] = []
        self._rows = self._dropped = 0
        self._first_problem = ""

    def reject(self, problem: str) -> None:
        if not self._drop:
            raise InputError(f"{problem}. Correct it, or leave such rows out with --drop-bad-rows.")
        self._dropped += 1
        self._first_problem = self._first_problem or problem

    def add_block(self, block: np.ndarray, numbers: Sequence[int]) -> None:
        """Rows of numbers, with one column for each role, and the rows' numbers."""
        roles = list(self.columns)
        inside = (block >= self._low) & (block <= self._high)
        sound = inside.all(axis=1)
        if {"n_up", "n_down"} <= set(roles):
            sound[sound] = block[sound, roles.index("n_up")] + block[sound, roles.index("n_down")] >= 0
        if "x" in roles:
            sound &= block[:, [roles.index(name) for name in "xyz"]].any(axis=1)
        for row in np.flatnonzero(~sound).tolist():
            at = int(np.argmin(inside[row]))
            if inside[row, at]:
                flat = "x" in roles and not block[row, [roles.index(name) for name in "xyz"]].any()
                self.reject(f"Row {numbers[row]}: {'x, y and z are all zero' if flat else 'n_up + n_down is negative'}")
            else:
                bounds = f"is outside the range {self._low[at]:g} to {self._high[at]:g}"
                fault = bounds if np.isfinite(block[row, at]) else "is not a finite number"
                self.reject(f"Row {numbers[row]}, column {self.columns[roles[at]].name!r}: {block[row, at]:g} {fault}")
        self._blocks.append(block if sound.all() else block[sound])
        self._rows += len(self._blocks[-1])
        check_rows(self._rows, "This table", "Combine equal outcomes into a histogram with a count column.")

    def add_rows(self, rows: Iterable[Row], mark: str | None) -> None:
        """Rows of cells, which may be text with the decimal ``mark``. Blank ones are skipped."""
        parsed: list[list[float]] = []
        numbers: list[int] = []
        for number, cells in rows:
            if all(is_blank(cell) for cell in cells) or list(cells) == list(self.header):
                continue
            try:
                parsed.append(self._parse(cells, mark))
                numbers.append(number)
            except ValueError as error:
                self._flush(parsed, numbers)  # so that the first bad row is the one named
                self.reject(f"Row {number}{error}")
            if len(parsed) >= 50_000:
                self._flush(parsed, numbers)
        self._flush(parsed, numbers)

    def _flush(self, parsed: list[list[float]], numbers: list[int]) -> None:
        if parsed:
            self.add_block(np.array(parsed), numbers)
            parsed.clear()
            numbers.clear()

    def _parse(self, cells: Sequence[object], mark: str | None) -> list[float]:
        if not all(is_blank(cell) for cell in cells[len(self.header) :]):
            raise ValueError(f" has {len(cells)} cells under a header of {len(self.header)}")
        if any(isinstance(cell, str) and SUMMARY.fullmatch(cell) for cell in cells[:2]):
            raise ValueError(" is a summary of the others, not a shot")
        values = []
        for role, column in self.columns.items():
            cell = cells[column.index] if column.index < len(cells) else None
            try:
                values.append(parse_number(cell, mark, may_group=role not in (*ANGLES, *"xyz")))
            except ValueError as error:
                shown = "the cell" if is_blank(cell) else repr(str(cell).strip()[:40])
                raise ValueError(f", column {column.name!r}: {shown} {error}") from None
        return values

    def finish(self) -> RawTable:
        if not self._rows:
            reason = f" All {self._dropped} rows are bad. {self._first_problem}." if self._dropped else ""
            raise InputError(f"There are no rows of data under the header.{reason}")
        values = {role: np.concatenate([b[:, at] for b in self._blocks]) for at, role in enumerate(self.columns)}
        self._blocks.clear()
        notes = []
        ignored = [
            str(name).strip() for i, name in enumerate(self.header) if i not in self.indices and not is_blank(name)
        ]
        if ignored:
            notes.append(f"Ignored the columns {', '.join(map(repr, ignored[:12]))}{', ...' * (len(ignored) > 12)}.")
        if self._dropped:
            notes.append(f"Dropped {self._dropped} bad rows of {self._rows + self._dropped}. {self._first_problem}.")
        return RawTable(values, self.columns, notes)


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())
