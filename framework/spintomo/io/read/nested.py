"""Finding the shots in Python objects: mappings, lists and arrays, nested as a container or a JSON file has them."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows
from spintomo.support.wording import counted, listed

from .array_table import check_sizes, column_names, read_arrays, read_matrix
from .axis_labels import is_label
from .collector import RawTable
from .column_names import AXIS_ROLES, SETTING, parse_name
from .columns import ColumnRequest
from .extras import OWN_FORMAT
from .grid import axis_heading, looks_like_histograms, rearranged, unnamed_histograms
from .grid_header import AXIS_KINDS, BARE, parse_label
from .hdf5 import Dataset
from .indexed_columns import without_row_numbers
from .options import OUTCOME_REMEDY, UP_REMEDY
from .ordering import order_for_the_axes
from .plugin_readers import as_table, reader_of_object, unwrapped
from .results import as_columns, is_count_dictionary, is_list, is_outcome_list, read_result, results_in_bit_array

_MOST_LISTED = 20  # members of a container in a message
_LONGEST_VALUE = 40  # characters
_DEEPEST = 20  # levels that are searched
_RESULT_NAMES = ("count", "probability", "outcome", "bits")


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: " + error.note) from None


def _in_sequence(tables: Sequence[RawTable], notes: list[str]) -> RawTable:
    """One table, in which the settings of each part follow those of the one before."""
    whole = RawTable([], notes, settings=0)
    for table in tables:
        for section in table.sections:
            if "axis" not in section.values:
                section.values[SETTING] = section.values.get(SETTING, np.zeros(section.rows.size)) + whole.settings
        whole.sections.extend(table.sections)
        whole.notes.extend(table.notes)
        whole.settings += table.settings
    whole.notes[:] = dict.fromkeys(whole.notes)
    check_rows(sum(section.rows.size for section in whole.sections), "These results", "Count equal outcomes.")
    return whole


def _is_result(source: Any) -> bool:
    return is_count_dictionary(source) or is_outcome_list(source)


def _is_stored_vector(source: Any) -> bool:
    return isinstance(source, Dataset) and len(source.shape) == 1


def _read_one_result(result: Any, request: ColumnRequest) -> RawTable:
    columns = as_columns(result, request)
    if not request.axis_count:
        raise InputError("Nothing gives the axis of these outcomes. Give one for each setting, as in --axes X,Y,Z.")
    return read_result(columns, request)


def _read_items(items: Sequence[Any], request: ColumnRequest, notes: list[str]) -> RawTable:
    check_sizes(items)
    tables = []
    size = 0
    for place, item in enumerate(items):
        with _within(f"Item {place + 1} of {len(items)}"):
            tables.append(read_nested(item, request))
        size += sum(section.rows.size for section in tables[-1].sections)
        check_rows(size, "These results", "Count equal outcomes.")
    return _in_sequence(tables, notes)


def _read_labelled(results: Mapping[Any, Any], request: ColumnRequest) -> RawTable:
    """A result for each key, which is an angle or a label, or has its axis by its place."""
    notes: list[str] = []
    check_sizes(results.values())
    if request.axis_count:
        keys = list(results)
        results = {
            keys[index]: results[keys[index]] for index in order_for_the_axes(list(map(str, keys)), request.order)
        }
    heading = axis_heading([parse_label(key, request) for key in results], request, notes)
    if SETTING in heading.values:
        notes.append(f"The axes were given, in their order, to {listed([repr(key) for key in results])}.")
    one_axis = dataclasses.replace(request, axis_count=1, pulse=None)
    sections = []
    for place, key in enumerate(results):
        with _within(repr(key)):
            table = read_nested(results[key], one_axis)
            if table.settings > 1:
                raise InputError("This holds several settings, and has one axis. Choose a part with --select.")
        notes.extend(table.notes)
        for section in table.sections:
            section.values.pop(SETTING, None)
            section.values.update(
                {role: np.full(section.rows.size, row[place]) for role, row in heading.values.items()}
            )
            section.columns.update(heading.columns)
            section.words.update(heading.words)
            sections.append(section)
    return RawTable(sections, list(dict.fromkeys(notes)), len(results))


def _result_in_record(record: Mapping[Any, Any], request: ColumnRequest) -> Any:
    """The key of the one result in a mapping such as {"phi": 0.5, "counts": {...}}, if it has one."""
    keys = [key for key in record if parse_name(key)[0] in _RESULT_NAMES and is_count_dictionary(record[key])]
    if not keys and request.up:
        keys = [key for key in record if key in ("memory", "samples") and is_outcome_list(record[key])]
    return keys[0] if len(keys) == 1 else None


def _read_record(record: Mapping[Any, Any], key: Any, request: ColumnRequest) -> RawTable:
    others = {name: record[name] for name in record if name != key}
    return read_result(others | as_columns(record[key], request), request)


def _is_table(source: Any, request: ColumnRequest) -> bool:
    is_named = isinstance(source, Mapping) or bool(getattr(getattr(source, "dtype", None), "names", None))
    return is_named and request.is_complete(column_names(source))


def leaves_of(source: Any, path: str, request: ColumnRequest, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Every table, result and array in a container, with its path."""
    is_group = isinstance(source, Mapping) and not is_count_dictionary(source) and depth < _DEEPEST
    if not is_group or (path and (_is_table(source, request) or _has_labelled_results(source, request))):
        yield path, source
        return
    for key in source:
        yield from leaves_of(source[key], f"{path}/{key}".removeprefix("/"), request, depth + 1)


def description(path: str, leaf: Any) -> str:
    fields = getattr(getattr(leaf, "dtype", None), "names", None)
    if fields or isinstance(leaf, Mapping):
        return f"{path} (with {listed(list(fields or leaf))})"
    shape = getattr(leaf, "shape", (len(leaf),) if is_list(leaf) else ())
    attributes = [f"{name}: {listed(np.ravel(value).tolist() or [''])}" for name, value in _attributes(leaf).items()]
    is_at_hand = isinstance(leaf, str | int | float | np.generic | np.ndarray) and np.size(leaf) == 1
    size = repr(np.ravel(leaf).tolist()[0])[:_LONGEST_VALUE] if is_at_hand else " × ".join(map(str, shape))
    about = "; ".join([size or "one value", *attributes])
    return f"{path} ({about})"


def _attributes(leaf: Any) -> dict[str, Any]:
    return getattr(leaf, "attributes", {})


def is_single_value(leaf: Any) -> bool:
    return not isinstance(leaf, Mapping | list | tuple) and math.prod(getattr(leaf, "shape", ())) <= 1


def _search(container: Mapping[Any, Any], request: ColumnRequest) -> RawTable:
    """The one table in a container, or its one array. Anything else is for the user to choose."""
    leaves = dict(leaves_of(container, "", request))
    tables = [path for path, leaf in leaves.items() if _is_table(leaf, request)]
    found = tables or [path for path, leaf in leaves.items() if not is_single_value(leaf)]
    if len(found) != 1:
        contents = [description(path, leaves[path]) for path in list(tables or leaves)[:_MOST_LISTED]]
        cause = "Several groups hold a table" if tables else "No names give both the axes and the outcomes"
        raise InputError(
            f"{cause}. There are: {', '.join(contents) or 'none'}. Choose a group or an array with --select, as in "
            "--select NAME or --select 'NAME[0]', or name your columns, as in --column phi=NAME." + OWN_FORMAT
        )
    (path,) = found
    with _within(path):
        table = read_nested(leaves[path], request)
    others = [repr(other) for other in leaves if other != path]
    if others:
        table.notes.append(f"Read {path!r}, and not {listed(others)}.")
    return table


def _has_labelled_results(source: Mapping[Any, Any], request: ColumnRequest) -> bool:
    if "m" not in request.roles or not source:
        return False
    as_axes = dataclasses.replace(request, up=None)
    labels = [parse_label(key, as_axes) for key in source]
    if not all(label is not None and label.kind in (BARE, *AXIS_KINDS) for label in labels):
        return False
    return not any(is_single_value(result) and reader_of_object(result) is None for result in source.values())


def _as_records(source: Mapping[Any, Any]) -> list[dict[Any, Any]] | None:
    """From {"phi": [0, 1], "counts": [{...}, {...}]}, or the same with lists of shots that differ in length."""
    lists = {name: source[name] for name in source if is_list(source[name]) and len(source[name])}
    if len(set(map(len, lists.values()))) != 1 or not any(map(_holds_results, lists.values())):
        return None
    return [{**source, **dict(zip(lists, row))} for row in zip(*lists.values())]


def _holds_results(column: Any) -> bool:
    if is_count_dictionary(column[0]):
        return True
    is_a_cell_array = getattr(column, "dtype", None) == np.dtype(object)
    return is_list(column[0]) and all(map(is_list, column)) and (is_a_cell_array or len(set(map(len, column))) > 1)


def _refuse_bits_as_numbers(array: Any) -> None:
    if isinstance(array, np.ndarray) and array.ndim == 2 and np.isin(array, (0, 1)).all():
        raise InputError(f"The array holds only 0 and 1. If these are bits, give {UP_REMEDY}; else {OUTCOME_REMEDY}.")


def _read_mapping(source: Mapping[Any, Any], request: ColumnRequest) -> RawTable:
    columns = without_row_numbers(source, request)
    if columns is not source:
        table = _read_mapping(columns, request)
        table.notes.append("The inner keys were taken to number the rows, as pandas writes them.")
        return table
    key = _result_in_record(source, request)
    if key is not None:
        return _read_record(source, key, request)
    records = _as_records(source) if request.score(list(source)) else None
    if records is not None:
        return _read_items(records, request, [])
    if len(source) == 1 and request.up is None and request.outcome is None:
        _refuse_bits_as_numbers(next(iter(source.values())))
    is_one_register = request.up is not None and len(source) == 1  # under any name, such as Cirq's usual "m"
    if _is_table(source, request) and not is_one_register:
        return read_arrays(source, request)
    if _has_labelled_results(source, request):
        return _read_labelled(source, request)
    if is_one_register:
        return read_nested(next(iter(source.values())), request)
    has_a_name_for_each_axis = request.axis_count == len(source) > 1 and not request.score(list(source))
    if has_a_name_for_each_axis and all(
        _is_stored_vector(each) or _is_result(unwrapped(each)) for each in source.values()
    ):
        return _read_labelled(source, request)
    has_groups = any(isinstance(source[name], Mapping) for name in source)
    has_axis_or_names = request.names or any(parse_name(name)[0] in AXIS_ROLES for name in source)
    if not has_groups and (has_axis_or_names or request.score(list(source)) >= 2):
        return read_arrays(source, request)  # a grid, or a table that is told what it lacks
    return _search(source, request)


def _read_array(array: np.ndarray, request: ColumnRequest, is_chosen: bool) -> RawTable:
    """An array with no names, of two or more dimensions."""
    if array.dtype.kind in "USO" and array.ndim == 2 and request.up:
        return _read_items(list(array.T), request, ["Read each column as the shots of one axis."])
    if request.up:
        results, note = results_in_bit_array(array, request)
        return _read_items(results, request, [note])
    if array.ndim == 2 and request.uses_positions:
        return read_arrays({f"column {index + 1}": column for index, column in enumerate(array.T)}, request)
    if array.ndim > 2 or not request.axis_count or not request.outcome:
        raise InputError(
            f"This is an array of the shape {array.shape}, with no names. If a row is one shot, map its columns by "
            "number, as in --column phi=1 --column m=2. If each column holds the shots of one axis, give --axes, "
            f"--j and {OUTCOME_REMEDY}. If it holds bits, or the counts of bit patterns, give --axes and {UP_REMEDY}. "
            "--select chooses a part, as in --select 'NAME[0]'." + OWN_FORMAT
        )
    if len(array) == request.axis_count != array.shape[1]:
        if looks_like_histograms(array, request.j):
            raise unnamed_histograms()
        raise InputError(
            f"The array has a row for each of the {len(array)} axes. If a row holds the single shots of its axis, "
            "transpose it: end --select with .T. If it is a histogram, its columns need names such as n_up=0."
        )
    return rearranged(read_matrix(array, request), request, is_chosen=is_chosen)


def _read_list(items: Any, request: ColumnRequest) -> RawTable:
    """Records with one shot each are a table. Any other item is a setting."""
    are_flat = all(isinstance(item, Mapping) and all(map(is_single_value, item.values())) for item in items)
    if are_flat and not is_count_dictionary(items[0]):
        names = dict.fromkeys(name for item in items for name in item)
        return read_arrays({name: [item.get(name) for item in items] for name in names}, request)
    if all(is_list(item) and is_outcome_list(item) for item in items) and len(set(map(len, items))) == 1:
        matrix = np.asarray(items)
        if matrix.ndim == 2 and matrix.dtype.kind in "biuf":
            if request.up or not request.outcome or request.uses_positions:
                return _read_array(matrix, request, is_chosen=False)
            if looks_like_histograms(matrix, request.j):
                raise unnamed_histograms()
    return _read_items(items, request, [f"Read each of {counted(len(items), 'item')} in the list as one setting."])


def read_nested(source: Any, request: ColumnRequest, *, is_chosen: bool = False) -> RawTable:
    """``is_chosen`` if the user has selected this part."""
    if reader_of_object(source) is not None:
        notes: list[str] = []
        table = read_nested(*as_table(unwrapped(source), request, notes), is_chosen=is_chosen)
        table.notes.extend(notes)
        return table
    if request.up and hasattr(source, "columns") and all(map(is_label, source.columns)) and source.columns.is_unique:
        source = {label: source[label].tolist() for label in source.columns}
    has_fields = bool(getattr(getattr(source, "dtype", None), "names", None))
    if (
        hasattr(source, "__array__")
        and not has_fields
        and not hasattr(source, "keys")
        and not hasattr(source, "columns")
    ):
        check_rows(math.prod(getattr(source, "shape", ())), "This array", "Select a part, or count equal outcomes.")
        source = np.ma.filled(source.astype(float), np.nan) if np.ma.isMaskedArray(source) else np.asarray(source)
        if source.ndim > 1:
            return _read_array(source, request, is_chosen)
    if _is_result(source):
        return _read_one_result(source, request)
    if isinstance(source, Mapping):
        table = _read_mapping(source, request)
    elif is_list(source):
        if not len(source):
            raise InputError("The list is empty, so there are no shots.")
        table = _read_list(source, request)
    else:
        table = read_arrays(source, request)
    return rearranged(table, request)
