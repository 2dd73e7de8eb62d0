"""What one setting of an experiment returns: a count dictionary, or a list of outcomes. Also arrays of bits."""

import dataclasses
import math
import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spintomo.model.values import twice_j
from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows

from .array_table import read_arrays
from .bit_strings import is_bits, is_hexadecimal, unpacked
from .cells import is_number
from .collector import RawTable
from .columns import ColumnRequest
from .options import OUTCOME_REMEDY, UP_REMEDY
from .table_counts import SUM_ROUNDING


def _is_outcome(key: object) -> bool:
    return is_number(key) or is_bits(key) or is_hexadecimal(key) or isinstance(key, tuple)


def is_count_dictionary(source: Any) -> bool:
    if not isinstance(source, Mapping) or not source:
        return False
    are_outcomes = sum(map(_is_outcome, source)) > len(source) / 2  # a stray key is then a bad row
    return are_outcomes and all(isinstance(source[key], numbers.Real | str | None) for key in source)


def is_list(source: Any) -> bool:
    is_array = isinstance(source, np.ndarray) and source.ndim > 0 and not source.dtype.names
    return is_array or (isinstance(source, Sequence) and not isinstance(source, str | bytes))


def is_outcome_list(source: Any) -> bool:
    """Numbers, bit strings or tuples of bits, one for each shot."""
    if not is_list(source) or not len(source):
        return False
    first = source[0]
    if isinstance(first, tuple):
        return is_bits(first)
    return isinstance(first, numbers.Number | np.bool_) or (isinstance(first, str | bytes) and _is_outcome(first))


def _outcome_column(outcomes: Sequence[object], what: str, request: ColumnRequest) -> dict[str, Any]:
    if request.up:
        strings = unpacked(outcomes, request.packed_j)
        return {"bits": np.fromiter(strings, object, len(strings))}
    are_bits = all(map(is_bits, outcomes))
    are_no_numbers = are_bits and any(isinstance(key, tuple) or re.match(r"0.", str(key)) for key in outcomes)
    if are_no_numbers or (are_bits and request.outcome is None) or all(map(is_hexadecimal, outcomes)):
        raise InputError(
            f"This is {what} of bit strings. Say which bit is up: {UP_REMEDY}, and leave out any --outcome."
        )
    if request.outcome is None:
        raise InputError(
            f"This is {what}, and nothing says what its numbers are. Give {OUTCOME_REMEDY}, and --j. "
            f"For bits that are packed into integers, say which bit is up: {UP_REMEDY}."
        )
    return {request.outcome: outcomes}


def as_columns(result: Any, request: ColumnRequest) -> dict[str, Any]:
    """A count dictionary or a list of outcomes, as the columns of a table."""
    if not isinstance(result, Mapping):
        check_rows(len(result), "This list", "Count equal outcomes in a dictionary.")
        return _outcome_column(result, "a list", request)
    counts = list(result.values())
    are_floats = all(isinstance(count, numbers.Real) for count in counts) and np.asarray(counts).dtype.kind == "f"
    role = "probability" if are_floats and abs(sum(counts) - 1) <= SUM_ROUNDING else "count"
    return _outcome_column(list(result), "a count dictionary", request) | {role: counts}


def read_result(columns: dict[str, Any], request: ColumnRequest) -> RawTable:
    """The table of one setting."""
    table = read_arrays(columns, request)
    table.sections[:] = [dataclasses.replace(section, is_rearranged=True) for section in table.sections]
    return table


def _as_strings(bits: np.ndarray) -> list[str]:
    """From 0s and 1s as [shot, bit]."""
    characters = np.ascontiguousarray(bits.astype(np.uint8) + ord("0"))
    return [shot.tobytes().decode() for shot in characters]


def _pattern_dictionaries(matrix: np.ndarray) -> list[dict[str, Any]]:
    atoms = matrix.shape[1].bit_length() - 1
    patterns = [format(pattern, f"0{atoms}b") for pattern in range(matrix.shape[1])]
    return [dict(zip(patterns, row)) for row in matrix.tolist()]


def _are_whole(array: np.ndarray) -> bool:
    return array.dtype.kind in "iuf" and bool(np.all((array >= 0) & (array == np.rint(array))))


def _packed_shots(array: np.ndarray, request: ColumnRequest) -> np.ndarray | None:
    """As [axis, shot], if the spin rules out counts of patterns. A third dimension holds bytes, the highest first."""
    if request.packed_j is None or not _are_whole(array):
        return None
    bits = twice_j(request.packed_j)
    if array.ndim == 3 and array.dtype == np.uint8 and array.shape[2] == math.ceil(bits / 8):
        return array.astype(object) @ np.array([256**place for place in reversed(range(array.shape[2]))], object)
    if array.ndim != 2 or (bits < 64 and array.shape[1] == 2**bits):
        return None
    if request.axis_count not in array.shape or array.shape[0] == array.shape[1]:
        raise InputError(
            f"An array of the shape {array.shape} does not have the {2**bits} patterns of {bits} bits in each row. "
            "If each number packs the bits of a shot, exactly one dimension must have the length of --axes."
        )
    return (array if len(array) == request.axis_count else array.T).astype(np.uint64)


def _refuse_packed_shots_as_counts(array: np.ndarray, request: ColumnRequest) -> None:
    """Counts seldom reach exactly the number whose bits are all ones, in rows of different sums."""
    if request.j is not None or not _are_whole(array) or not np.ptp(array.sum(axis=1, dtype=float)):
        return
    largest = int(array.max())
    if (largest + 1).bit_count() == 1 or (array.dtype == np.uint8 and array.all()):
        atoms = array.shape[1].bit_length() - 1
        raise InputError(
            f"Each row may hold the counts of all patterns of {atoms} bits, or {array.shape[1]} shots whose bits are "
            f"packed into integers. Give --j {atoms / 2:g} for the first, or half the packed bits for the second, as "
            f"in --j {largest.bit_length() / 2:g}."
        )


def results_in_bit_array(array: np.ndarray, request: ColumnRequest) -> tuple[list[Any], str]:
    """A result for each setting, and a note, from [shot, bit], [setting, shot, bit] or [setting, pattern]."""
    are_bits = array.dtype.kind in "biuf" and bool(np.isin(array, (0, 1)).all())
    width = array.shape[-1]
    if are_bits and array.ndim == 3:
        shots = [_as_strings(block) for block in array]
        return shots, "Read the array as [axis, shot, bit]."
    has_all_patterns = array.ndim == 2 and width > 1 and width.bit_count() == 1
    if are_bits and array.ndim == 2:
        if has_all_patterns and len(array) == request.axis_count > 1:
            raise InputError(
                f"Each row may be one shot of {width} bits, or the counts of {width} bit patterns. "
                "Give bit strings, or count dictionaries."
            )
        return [_as_strings(array)], "Read each row as a shot, and each column as an atom."
    packed = _packed_shots(array, request)
    if packed is not None:
        return packed.tolist(), f"Read each number as one shot, with its {twice_j(request.packed_j)} bits packed."
    if has_all_patterns:
        _refuse_packed_shots_as_counts(array, request)
        note = (
            f"Read each row as one axis, and its {width} numbers as the bit patterns in binary order, from 0…0 to 1…1."
        )
        return _pattern_dictionaries(array), note
    raise InputError(
        f"An array of the shape {array.shape} is neither bits as [shot, bit] or [axis, shot, bit], nor the counts of "
        "all bit patterns as [axis, pattern]. If each number packs the bits of a shot, give --j. "
        "Or choose such a part with --select, as in --select 'NAME[0]'."
    )
