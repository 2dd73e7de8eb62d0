"""Expanding the [sweep] table of a scenario into its grid."""

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from spintomo.support.errors import InputError, unknown

MAX_CELLS = 10_000
NO_OPTIONS = "(none)"  # an empty table, in words
TABLES = ("state", "layout", "sampler", "noise", "estimators")
VALUES = ("shots_per_axis", "shots", "repeats", "seed")
_LONGEST_OPTIONS = 60  # characters in the name of a cell; the first few options tell the cells apart


@dataclass(frozen=True)
class Dimension:
    """Dotted keys that move together, and a row of their values at each point."""

    paths: list[str]
    rows: list[list[Any]]


def dimensions_of(table: dict[str, Any], prefix: str = "") -> Iterator[Dimension]:
    """Those of a [sweep] table."""
    for key, values in table.items():
        if isinstance(values, dict):  # TOML reads an unquoted noise.sigma_n as nested tables
            yield from dimensions_of(values, f"{prefix}{key}.")
            continue
        paths = [prefix + path.strip() for path in key.split(",")]
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep: {prefix}{key} must be a list of at least one value, got {values!r}.")
        rows = values if len(paths) > 1 else [[value] for value in values]
        if any(not isinstance(row, list) or len(row) != len(paths) for row in rows):
            raise InputError(f"sweep: each entry of {key!r} must be a list of {len(paths)} values.")
        yield Dimension(paths, rows)


def as_sweep(dimensions: list[Dimension]) -> dict[str, Any]:
    """The [sweep] table that has these dimensions."""
    sweep = {}
    for dimension in dimensions:
        is_joined = len(dimension.paths) > 1
        sweep[", ".join(dimension.paths)] = dimension.rows if is_joined else [row[0] for row in dimension.rows]
    return sweep


def _assign(settings: dict[str, Any], path: str, value: Any) -> None:
    head, _, rest = path.partition(".")
    if head not in TABLES + VALUES or (rest and head in VALUES):
        raise InputError(unknown("key", path if head in VALUES else head, TABLES + VALUES))
    if not rest:
        inherits_j = head == "state" and isinstance(value, dict) and "j" in settings.get("state", {})
        settings[head] = copy.deepcopy({"j": settings["state"]["j"]} | value if inherits_j else value)
    elif head == "estimators":
        label, _, option = rest.rpartition(".")
        tables = {str(table.get("label", table.get("name"))): table for table in settings.get(head, [])}
        if label and label not in tables:
            raise InputError(unknown("estimator label", label, tables))
        for table in [tables[label]] if label else settings.get(head, []):
            table[option] = value
    elif head == "noise" and rest.startswith("effects."):
        _assign_to_effect(settings.get("noise", {}).get("effects", []), rest.removeprefix("effects."), value)
    elif head == "noise" and rest.startswith("errors."):
        settings.setdefault("noise", {}).setdefault("errors", {})[rest.removeprefix("errors.")] = value
    else:
        settings.setdefault(head, {})[rest] = copy.deepcopy(value)


def _assign_to_effect(effects: list[dict[str, Any]], path: str, value: Any) -> None:
    name, _, option = path.rpartition(".")
    named = [effect for effect in effects if effect.get("name") == name]
    if not named:
        known = [str(effect.get("name")) for effect in effects]
        raise InputError(f"{unknown('effect', name or path, known)} Write noise.effects.NAME.OPTION.")
    for effect in named:
        effect[option] = value


def _shortened(options: str) -> str:
    """Cut a long list of options after a whole one, if any fits."""
    if len(options) <= _LONGEST_OPTIONS:
        return options
    end = options.rfind(", ", 0, _LONGEST_OPTIONS)
    if end < 0:
        end = _LONGEST_OPTIONS - len("...")
    return options[:end] + ", ..."


def _option_in_words(key: str, value: Any) -> str:
    if isinstance(value, float):
        return f"{key} = {value:.5g}"
    return f"{key} = {_in_words(value)}"


def _table_in_words(table: dict[str, Any]) -> Any:
    options = _shortened(", ".join(_option_in_words(key, value) for key, value in table.items() if key != "name"))
    if "name" not in table:
        return f"({options})" if options else NO_OPTIONS
    if not options:
        return table["name"]
    return f"{table['name']} ({options})"


def _in_words(value: Any) -> Any:
    """A swept value as it is shown in a table. Numbers and strings stay as they are."""
    if isinstance(value, list):
        return "; ".join(str(_in_words(item)) for item in value)
    if isinstance(value, dict):
        return _table_in_words(value)
    return value


def with_values(settings: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """A copy of the settings, with a value put in at each dotted path."""
    changed = copy.deepcopy(settings)
    for path in sorted(values, key=lambda path: path.count(".")):  # whole tables before their options
        try:
            _assign(changed, path, values[path])
        except (TypeError, AttributeError):
            raise InputError(f"{path} needs {path.split('.')[0]} to be given as a table.") from None
    return changed


def expand(settings: dict[str, Any], sweep: dict[str, Any]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """For each point of the grid: its swept values, and the settings with those put in."""
    dimensions = list(dimensions_of(sweep))
    cells = math.prod(len(dimension.rows) for dimension in dimensions)
    if cells > MAX_CELLS:
        raise InputError(f"sweep: {cells:,} cells exceed the limit of {MAX_CELLS:,}. Use a coarser grid.")
    for point in itertools.product(*(dimension.rows for dimension in dimensions)):
        values: dict[str, Any] = {}
        for dimension, row in zip(dimensions, point):
            values.update(zip(dimension.paths, row))
        try:
            changed = with_values(settings, values)
        except InputError as error:
            raise InputError(f"sweep: {error}") from None
        yield {path: _in_words(value) for path, value in values.items()}, changed
