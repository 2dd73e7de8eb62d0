"""What a workbook says beyond the values of its cells: number formats, hidden rows and merged cells."""

import re
import zipfile
from pathlib import Path
from typing import Any

_HIDDEN_OR_MERGED = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"|<(?:\w+:)?mergeCell ')
_CHUNK = 2**22  # bytes
_OVERLAP = 2**10  # so that no tag is cut in two
_LONGEST_LABEL = 2  # characters, as in -X; a longer text is a heading
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_UNITS = re.compile(r"°|º|\bdeg\w*|\bm?rad\w*|%")


class Percentage(float):
    """A share that its cell shows as a percentage: 0.25 for 25%."""


def has_hidden_or_merged_cells(path: Path) -> bool:
    """openpyxl knows of those only if it loads the whole workbook, which is slow."""
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if "worksheets/" not in name:
                continue
            with archive.open(name) as sheet:
                tail = b""
                while chunk := sheet.read(_CHUNK):
                    if _HIDDEN_OR_MERGED.search(tail + chunk):
                        return True
                    tail = chunk[-_OVERLAP:]
    return False


def hidden_rows(sheet: Any) -> set[int]:
    return {number for number, row in getattr(sheet, "row_dimensions", {}).items() if row.hidden}


def fill_merged_cells(sheet: Any) -> None:
    """A value that spans several rows holds for each of them. One that spans only columns is a title."""
    for cells in list(getattr(getattr(sheet, "merged_cells", None), "ranges", ())):
        first = sheet.cell(cells.min_row, cells.min_col)
        is_text = isinstance(first.value, str) and first.data_type != "f"
        if cells.min_row == cells.max_row or (is_text and len(first.value) > _LONGEST_LABEL):
            continue
        sheet.unmerge_cells(str(cells))
        for row in range(cells.min_row + 1, cells.max_row + 1):
            sheet.cell(row, cells.min_col, first.value).number_format = first.number_format


def value_of(cell: Any) -> Any:
    value = cell.value
    if type(value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format or ""):
        return Percentage(value)
    return value


def unit_in_format(cell: Any) -> str:
    """That which the format writes behind the number, as 0.0"°" does; "" for none."""
    number_format = getattr(cell, "number_format", None) or ""
    literal = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(number_format))
    unit = _UNITS.search(literal + "°" * ("°" in number_format))
    return "" if unit is None else unit[0]
