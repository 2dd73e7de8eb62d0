"""Expanding the [sweep] table of a scenario into its grid."""

import copy
import itertools
import math
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, unknown

MAX_CELLS = 10_000
_TABLES = ("state", "layout", "sampler", "noise", "estimators")
_VALUES = ("shots_per_axis", "shots", "repeats", "seed")


def _dimensions(table: dict[str, Any], prefix: str = "") -> Iterator[list[dict[str, Any]]]:
    """For each dimension of the grid, the settings at each of its points."""
    for key, values in table.items():
        if isinstance(values, dict):  # TOML reads an unquoted noise.sigma_n as nested tables
            yield from _dimensions(values, f"{prefix}{key}.")
            continue
        paths = [prefix + path.strip() for path in key.split(",")]
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep: {prefix}{key} must be a list of at least one value, got {values!r}.")
        rows = values if len(paths) > 1 else [[value] for value in values]
        if any(not isinstance(row, list) or len(row) != len(paths) for row in rows):
            raise InputError(f"sweep: each entry of {key!r} must be a list of {len(paths)} values.")
        yield [dict(zip(paths, row)) for row in rows]


def _assign(settings: dict[str, Any], path: str, value: Any) -> None:
    head, _, rest = path.partition(".")
    if head not in _TABLES + _VALUES or (rest and head in _VALUES):
        raise InputError("sweep: " + unknown("key", path if head in _VALUES else head, _TABLES + _VALUES))
    if not rest:
        inherits_j = head == "state" and isinstance(value, dict) and "j" in settings.get("state", {})
        settings[head] = copy.deepcopy({"j": settings["state"]["j"]} | value if inherits_j else value)
    elif head == "estimators":
        label, _, option = rest.rpartition(".")
        tables = {str(table.get("label", table.get("name"))): table for table in settings.get(head, [])}
        if label and label not in tables:
            raise InputError("sweep: " + unknown("estimator label", label, tables))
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
        raise InputError(f"sweep: {unknown('effect', name or path, known)} Write noise.effects.NAME.OPTION.")
    for effect in named:
        effect[option] = value


def _short(value: Any) -> Any:
    return f"{value:.5g}" if isinstance(value, float) else _in_words(value)


def _in_words(value: Any) -> Any:
    if isinstance(value, list):
        return "; ".join(str(_in_words(item)) for item in value)
    if not isinstance(value, dict):
        return value
    options = ", ".join(f"{key} = {_short(item)}" for key, item in value.items() if key != "name")
    if len(options) > 60:  # the first few tell the cells apart
        options = options[: options.rindex(", ", 0, 60) if ", " in options[:60] else 57] + ", ..."
    if "name" not in value:
        return f"({options or 'none'})"
    return f"{value['name']} ({options})" if options else value["name"]


def expand(settings: dict[str, Any], sweep: dict[str, Any]) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """For each point of the grid: its swept values, and the settings with those put in."""
    dimensions = list(_dimensions(sweep))
    if (cells := math.prod(map(len, dimensions))) > MAX_CELLS:
        raise InputError(f"sweep: {cells:,} cells exceed the limit of {MAX_CELLS:,}. Use a coarser grid.")
    for point in itertools.product(*dimensions):
        values = {path: value for dimension in point for path, value in dimension.items()}
        changed = copy.deepcopy(settings)
        for path in sorted(values, key=lambda path: path.count(".")):  # whole tables before their options
            try:
                _assign(changed, path, values[path])
            except (TypeError, AttributeError):
                raise InputError(f"sweep: {path} needs {path.split('.')[0]} to be given as a table.") from None
        yield {path: _in_words(value) for path, value in values.items()}, changed
