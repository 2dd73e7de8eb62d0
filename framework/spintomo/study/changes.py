"""Changing keys of a scenario without editing its file, as `--set` and `--estimator` do."""

import copy
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from spintomo.support.errors import InputError, unknown

from .sweep import TABLES, VALUES, Dimension, as_sweep, dimensions_of, with_values

Table = dict[str, Any]

BUDGETS = {"shots", "shots_per_axis"}
_OF_THE_FILE = ("title", "description")
_NEVER_SWEPT = (*_OF_THE_FILE, "pictures", "metrics", "checks", "sweep")
_OF_ONE_PART = re.compile(r"parts\.(\d+)\.(.+)")


def _is_within(path: str, outer: str) -> bool:
    return path == outer or path.startswith(f"{outer}.")


def _replaces(key: str, path: str) -> bool:
    return _is_within(path, key) or {key, path} <= BUDGETS


def _without(dimension: Dimension, key: str) -> Dimension:
    """Without the swept values that a fixed one replaces, and without the points that are then the same."""
    columns = [column for column, path in enumerate(dimension.paths) if not _replaces(key, path)]
    rows: list[list[Any]] = []
    for row in dimension.rows:
        rest = [row[column] for column in columns]
        if rest not in rows or len(rest) == len(row):
            rows.append(rest)
    return Dimension([dimension.paths[column] for column in columns], rows)


def _with_value_in_swept_tables(dimension: Dimension, key: str, value: Any) -> Dimension:
    def changed(path: str, table: Any) -> Any:
        return with_values({path: table}, {key: value})[path] if path in TABLES and _is_within(key, path) else table

    return Dimension(dimension.paths, [list(map(changed, dimension.paths, row)) for row in dimension.rows])


def _freed_of(settings: Table, key: str) -> tuple[Table, list[Dimension]]:
    """The settings and the dimensions of their sweep, without what would override this key."""
    dimensions = [_without(dimension, key) for dimension in dimensions_of(settings.get("sweep", {}))]
    kept = {name: value for name, value in settings.items() if not {key, name} <= BUDGETS}
    return kept, [dimension for dimension in dimensions if dimension.paths]


def _with_option_of_checks(settings: Table, path: str, value: Any) -> Table:
    """A part without that check stays as it is."""
    name, _, option = path.rpartition(".")
    checks = copy.deepcopy(settings.get("checks", []))
    for check in checks:
        if name in ("", check.get("name")):
            check[option] = value
    return settings | {"checks": checks}


def _with_change(settings: Table, key: str, value: Any) -> Table:
    head, _, rest = key.partition(".")
    if head not in (*VALUES, *TABLES, *_NEVER_SWEPT):
        raise InputError(unknown("key", head, (*VALUES, *TABLES, *_NEVER_SWEPT, "parts")))
    if key in _NEVER_SWEPT:
        return settings | {key: value}
    if head == "checks":
        return _with_option_of_checks(settings, rest, value)
    if head == "sweep":
        kept, dimensions = _freed_of(settings, rest)
        return kept | {"sweep": as_sweep(dimensions) | {rest: value}}
    kept, dimensions = _freed_of(settings, key)
    sweep = as_sweep([_with_value_in_swept_tables(dimension, key, value) for dimension in dimensions])
    is_in_swept_tables = any(head in dimension.paths for dimension in dimensions)
    return (kept if is_in_swept_tables else with_values(kept, {key: value})) | {"sweep": sweep}


@dataclass(frozen=True)
class Changes:
    """``values`` by dotted key, for every part or, behind ``parts.N.``, for one. The ``estimators`` join each cell."""

    values: Mapping[str, Any] = field(default_factory=dict)
    estimators: tuple[Table, ...] = ()

    def of_the_file(self, tables: Table) -> Table:
        return tables | {key: value for key, value in self.values.items() if key in (*_OF_THE_FILE, "seed")}

    def of_the_parts(self, parts: list[Table]) -> list[Table]:
        """Each part comes with all that it inherits."""
        parts = list(parts)
        for key, value in self.values.items():
            try:
                self._apply(parts, key, value)
            except InputError as error:
                raise InputError(f"Cannot set {key}: {error}") from None
        return parts

    def _apply(self, parts: list[Table], key: str, value: Any) -> None:
        chosen = [] if key in _OF_THE_FILE else list(range(len(parts)))
        if of_one_part := _OF_ONE_PART.fullmatch(key):
            chosen, key = [int(of_one_part[1]) - 1], of_one_part[2]
            if not 0 <= chosen[0] < len(parts):
                raise InputError(f"the parts are numbered from 1 to {len(parts)}.")
        if key.startswith("checks."):
            names = {str(check.get("name")) for index in chosen for check in parts[index].get("checks", [])}
            name = key.removeprefix("checks.").rpartition(".")[0]
            if not names or (name and name not in names):
                raise InputError(unknown("check", name, names))
        for index in chosen:
            parts[index] = _with_change(parts[index], key, value)

    @property
    def comment(self) -> str:
        """Lines to follow the text of the scenario; none if nothing is changed."""
        lines = [f"Changed: {key} = {json.dumps(value)}" for key, value in self.values.items()]
        lines += [f"Added the estimator {json.dumps(table)}" for table in self.estimators]
        return "".join(f"\n# {' '.join(line.split())}" for line in lines)


NO_CHANGES = Changes()
