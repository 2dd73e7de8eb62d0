"""Dictionaries of dictionaries with the same whole keys: columns as pandas writes them to JSON, or histograms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spintomo.support.errors import InputError

from .columns import ColumnRequest

_BEYOND = 1.25  # times the atom number, and two more: what no counting noise makes of an outcome
_FEWEST_FOR_A_PATTERN = 3  # dictionaries
_FEWEST_ROWS = 8


def _shared_keys(source: Mapping[Any, Any]) -> list[int] | None:
    inner = [source[name] for name in source]
    if not inner or not all(isinstance(each, Mapping) and each for each in inner):
        return None
    keys = list(inner[0])
    are_whole = all(str(key).isdecimal() and str(key) == str(int(key)) for key in keys)
    return [int(key) for key in keys] if are_whole and all(list(each) == keys for each in inner) else None


def _are_rows(source: Mapping[Any, Any], keys: list[int], request: ColumnRequest) -> bool:
    if request.is_complete(list(source)):  # the names are those of columns
        return True
    if request.outcome is None or request.j is None:
        return False
    try:
        cells = np.array([list(source[name].values()) for name in source], float)
    except (TypeError, ValueError):
        return False
    atoms = 2 * request.j
    largest_outcome = {"n_up": atoms, "m": request.j}.get(request.outcome, 1)
    could_be_counts = max(keys) <= largest_outcome and np.all(cells >= 0)
    could_be_outcomes = np.nanmax(np.abs(cells)) <= _BEYOND * largest_outcome + 2 and len(keys) >= _FEWEST_ROWS
    if not could_be_counts:
        return bool(could_be_outcomes)
    have_one_total = len(cells) > 1 and np.allclose(cells.sum(axis=1), cells[0].sum())
    if not could_be_outcomes or have_one_total or keys != list(range(len(keys))):
        return False
    lack_the_last_outcomes = max(keys) < largest_outcome and request.outcome == "n_up"
    if lack_the_last_outcomes and len(cells) >= _FEWEST_FOR_A_PATTERN and cells.all():
        return True
    raise InputError(
        f"The inner keys run from 0 to {keys[-1]}. If they number the shots, as in a JSON file from pandas, give "
        "--keys rows. If they are outcomes with their counts, give --keys outcomes."
    )


def without_row_numbers(source: Mapping[Any, Any], request: ColumnRequest) -> Mapping[Any, Any]:
    """With a list in place of each inner dictionary, if their keys only number the rows."""
    keys = None if request.keys == "outcomes" else _shared_keys(source)
    if keys is None or not (request.keys == "rows" or _are_rows(source, keys, request)):
        return source
    columns = {name: list(source[name].values()) for name in source}
    return {name: [np.nan if cell is None else cell for cell in column] for name, column in columns.items()}
