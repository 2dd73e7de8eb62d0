"""The rows under one header: their cells as numbers, and what is wrong with a bad one."""

import re
from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..limits import MAX_J, MAX_J_OF_A_SHOT
from ..model.shots import RANGES
from .cells import is_blank, parse_number
from .column_names import ANGLES, VECTOR
from .columns import Column

SUMMARY_WORDS = ("grand total", "totals", "total", "summe", "sum", "mean", "average", "std", "gesamt", "mittelwert")
_SUMMARY = re.compile(rf"[\s\"]*({'|'.join(SUMMARY_WORDS)})[\s:\"]*", re.IGNORECASE)
_LABEL_CELLS = 2  # at the start of a row, where the label of a summary stands
_LONGEST_QUOTE = 40

_RANGES = {
    **RANGES,
    **dict.fromkeys(("n_up", "n_down"), (-MAX_J, 2 * MAX_J_OF_A_SHOT)),
    **dict.fromkeys(VECTOR, (-1e100, 1e100)),
    **dict.fromkeys(("sigma_phi", "sigma_omega"), (0, 1e4)),  # still in any unit; they are checked again in radians
    "shots": (0, 1e15),
    "infinite": (0, 1),
}
_ANY_OTHER_RANGE = (0, 1e9)


class Uncalculated:
    """The cell of a workbook that holds a formula and no result."""


def may_group(role: str) -> bool:
    """Whether numbers of this role get large enough for a thousands separator."""
    return role not in (*ANGLES, *VECTOR)


class Section:
    """Blocks of numbers, with one column for each role in the order of ``columns``."""

    def __init__(self, header: Sequence[object], columns: dict[str, Column]) -> None:
        self.header = list(header)
        self.columns = columns
        self.indices = [column.index for column in columns.values()]
        self._roles = list(columns)
        self._low, self._high = np.array([_RANGES.get(role, _ANY_OTHER_RANGE) for role in columns]).T
        self._blocks: list[np.ndarray] = []
        self._row_numbers: list[np.ndarray] = []

    def __len__(self) -> int:
        return sum(map(len, self._blocks))

    def wanted_cells(self, cells: Sequence[object]) -> list[object]:
        return [cells[index] if index < len(cells) else None for index in self.indices]

    def parse(self, number: int, cells: Sequence[object], mark: str | None) -> list[float]:
        """The numbers in one row. Raises ValueError with a sentence that says what is wrong with it."""
        if not all(is_blank(cell) for cell in cells[len(self.header) :]):
            raise ValueError(f"Row {number} has {len(cells)} cells under a header of {len(self.header)}")
        if any(isinstance(cell, str) and _SUMMARY.fullmatch(cell) for cell in cells[:_LABEL_CELLS]):
            raise ValueError(f"Row {number} is a summary of the others, not a shot")
        values = []
        for (role, column), cell in zip(self.columns.items(), self.wanted_cells(cells)):
            try:
                values.append(parse_number(cell, mark, may_group(role)))
            except ValueError as error:
                shown = "the cell" if is_blank(cell) else repr(str(cell).strip()[:_LONGEST_QUOTE])
                raise ValueError(f"Row {number}, column {column.name!r}: {shown} {error}") from None
        return values

    def refuse_formulas(self, number: int, cells: Sequence[object]) -> None:
        """Dropping such rows would lose data that the workbook does hold."""
        if any(isinstance(cell, Uncalculated) for cell in self.wanted_cells(cells)):
            raise InputError(
                f"Row {number} holds formulas that were never calculated. Open the workbook in a spreadsheet "
                "program, have it recalculate, and save it."
            )

    def add(self, block: np.ndarray, numbers: np.ndarray) -> list[tuple[int, str]]:
        """Keep the sound rows of a block. Returns the number and the fault of each of the others."""
        is_sound = np.all((block >= self._low) & (block <= self._high), axis=1)
        with np.errstate(invalid="ignore", over="ignore"):
            is_sound &= ~self._has_negative_total(block) & ~self._has_no_direction(block)
        faults = [(int(numbers[row]), self._fault(numbers[row], block[row])) for row in np.flatnonzero(~is_sound)]
        self._blocks.append(block[is_sound] if faults else block)
        self._row_numbers.append(numbers[is_sound])
        return faults

    def _has_negative_total(self, block: np.ndarray) -> np.ndarray:
        if "n_up" not in self._roles or "n_down" not in self._roles:
            return np.zeros(len(block), bool)
        return block[:, self._roles.index("n_up")] + block[:, self._roles.index("n_down")] < 0

    def _has_no_direction(self, block: np.ndarray) -> np.ndarray:
        if "x" not in self._roles:
            return np.zeros(len(block), bool)
        return np.count_nonzero(block[:, [self._roles.index(role) for role in VECTOR]], axis=1) == 0

    def _fault(self, number: int, row: np.ndarray) -> str:
        for column, value, low, high in zip(self.columns.values(), row, self._low, self._high):
            place = f"Row {number}, column {column.name!r}: {value:g}"
            if not np.isfinite(value):
                return f"{place} is not a finite number"
            if not low <= value <= high:
                return f"{place} is outside the range {low:g} to {high:g}"
        if self._has_no_direction(row[None])[0]:
            return f"Row {number}: x, y and z are all zero"
        return f"Row {number}: n_up + n_down is negative"

    def take_values(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The column of each role, and the numbers of the rows. The blocks are freed."""
        values = {role: np.concatenate([block[:, at] for block in self._blocks]) for at, role in enumerate(self._roles)}
        self._blocks.clear()
        return values, np.concatenate(self._row_numbers)
