"""The rows under one header: their cells as numbers, and what is wrong with a bad one."""

import re
from collections.abc import Sequence

import numpy as np

from spintomo.model.shots import RANGES
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_J, MAX_J_OF_A_SHOT

from .axis_labels import is_label
from .bit_strings import as_bits, as_packed
from .cells import is_blank, parse_number
from .column_names import ANGLES, PERCENT_ROLES, VECTOR, WORD_ROLES, parse_name, quoted_column
from .columns import Column

SUMMARY_WORDS = ("grand total", "totals", "total", "summe", "sum", "mean", "average", "std", "gesamt", "mittelwert")
_SUMMARY = re.compile(rf"[\s\"]*({'|'.join(SUMMARY_WORDS)})[\s:\"]*", re.IGNORECASE)
_LABEL_CELLS = 2  # at the start of a row, where the label of a summary stands
_LONGEST_QUOTE = 40

# The roles of the many like columns of a grid are one of these words and the column's index.
SHOT_CELL = "shot"  # an outcome. It may be missing, since the columns need not be equally long
BIN_CELL = "bin"  # the count of an outcome

_RANGES = {
    **RANGES,
    **dict.fromkeys(("n_up", "n_down"), (-MAX_J, 2 * MAX_J_OF_A_SHOT)),
    **dict.fromkeys(VECTOR, (-1e100, 1e100)),
    **dict.fromkeys(("sigma_phi", "sigma_omega"), (0, 1e4)),  # still in any unit; they are checked again in radians
    **dict.fromkeys(("angle", "phase"), RANGES["phi"]),
    **dict.fromkeys(("fraction", "polarisation"), RANGES["m"]),  # a wrong scale is a fault of the column, not of a row
    "atoms": (0, 2 * MAX_J_OF_A_SHOT),
    "duration": (0, 1e15),
    SHOT_CELL: RANGES["m"],
    BIN_CELL: RANGES["count"],
    "shots": (0, 1e15),
    "infinite": (0, 1),
}
_ANY_OTHER_RANGE = (0, 1e9)


class Uncalculated:
    """The cell of a workbook that holds a formula and no result."""


def kind_of(role: str) -> str:
    return role.partition(" ")[0]


def may_group(role: str) -> bool:
    """Whether numbers of this role get large enough for a thousands separator."""
    return role not in (*ANGLES, *VECTOR, *PERCENT_ROLES, *WORD_ROLES)


def _is_missing(cell: object) -> bool:
    return is_blank(cell) or str(cell).strip().lower() in ("nan", "na")


def _word(role: str, cell: object) -> str:
    """The text in a column of labels or bit strings. Raises ValueError with what is wrong with it."""
    if is_blank(cell):
        raise ValueError("is empty")
    if role == "bits":
        return as_bits(cell)
    text = (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()
    number = text.removesuffix(".0")
    if not is_label(text) and not number.isdecimal():
        raise ValueError("is neither a label such as X, Y or Z nor the number of an axis")
    return number


class Section:
    """Blocks of numbers, with one column for each role in the order of ``columns``.

    A cell of text is held as its place among the ``words`` of its role.
    """

    def __init__(self, header: Sequence[object], columns: dict[str, Column], j: float | None = None) -> None:
        # Bits may be packed into integers if their number is known, in a column that is not named for bit strings.
        self._may_be_packed = j is not None and "bits" in columns and parse_name(columns["bits"].name)[0] != "bits"
        self.header = list(header)
        self.columns = columns
        self.indices = [column.index for column in columns.values()]
        self._roles = list(columns)
        kinds = [kind_of(role) for role in columns]
        self._low, self._high = np.array([_RANGES.get(kind, _ANY_OTHER_RANGE) for kind in kinds]).T
        self._may_be_missing = np.array([kind == SHOT_CELL for kind in kinds])
        self.outcomes_per_row = max(kinds.count(SHOT_CELL) + kinds.count(BIN_CELL), 1)
        self.words: dict[str, dict[str, int]] = {role: {} for role in WORD_ROLES if role in columns}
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
                values.append(self._value(role, cell, mark))
            except ValueError as error:
                shown = "the cell" if is_blank(cell) else repr(str(cell).strip()[:_LONGEST_QUOTE])
                raise ValueError(f"Row {number}, column " + quoted_column(column.name) + f": {shown} {error}") from None
        return values

    def _value(self, role: str, cell: object, mark: str | None) -> float:
        if role in self.words:
            packed = as_packed(cell) if role == "bits" and self._may_be_packed else None
            return self.words[role].setdefault(packed or _word(role, cell), len(self.words[role]))
        if kind_of(role) == SHOT_CELL and _is_missing(cell):
            return np.nan
        return parse_number(cell, mark, may_group(role))

    def refuse_formulas(self, number: int, cells: Sequence[object]) -> None:
        """Dropping such rows would lose data that the workbook does hold."""
        if any(isinstance(cell, Uncalculated) for cell in self.wanted_cells(cells)):
            raise InputError(
                f"Row {number} holds formulas that were never calculated. Open the workbook in a spreadsheet "
                "program, have it recalculate, and save it."
            )

    def add(self, block: np.ndarray, numbers: np.ndarray) -> list[tuple[int, str]]:
        """Keep the sound rows of a block. Returns the number and the fault of each of the others."""
        is_within_range = (block >= self._low) & (block <= self._high)
        is_sound = np.all(is_within_range | (np.isnan(block) & self._may_be_missing), axis=1)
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
        for (role, column), value, low, high in zip(self.columns.items(), row, self._low, self._high):
            if np.isnan(value) and kind_of(role) == SHOT_CELL:
                continue
            place = f"Row {number}, column " + quoted_column(column.name) + f": {value:g}"
            if not np.isfinite(value):
                return place + " is not a finite number"
            if not low <= value <= high:
                return place + f" is outside the range {low:g} to {high:g}"
        if self._has_no_direction(row[None])[0]:
            return f"Row {number}: x, y and z are all zero"
        return f"Row {number}: n_up + n_down is negative"

    def take_values(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The column of each role, and the numbers of the rows. The blocks are freed."""
        values = {role: np.concatenate([block[:, at] for block in self._blocks]) for at, role in enumerate(self._roles)}
        self._blocks.clear()
        return values, np.concatenate(self._row_numbers)
