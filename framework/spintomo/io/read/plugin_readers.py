"""Handing files and objects to the readers that plugins offer."""

import dataclasses
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.host.reader import Reader
from spintomo.host.registry import Registry, knowing_the_readers
from spintomo.model.shots import Shots
from spintomo.support.errors import FaultError, InputError, describe
from spintomo.support.wording import listed

from .columns import ColumnRequest
from .options import UP_REMEDY

BUILT_IN = "built-in"  # as the name of a reader: none of the plugins
_PLAIN_DATA = (dict, list, tuple, str, bytes, int, float, np.ndarray, type(None))
_BY_BIT = {"1": "ones", "0": "zeros"}


@lru_cache(maxsize=1)
def _readers_in(registry: Registry) -> list[Reader]:
    """One that has required options can only be named."""
    entries = registry.entries(Reader.kind)
    usable = [
        name for name, entry in entries.items() if not any(f.is_required() for f in entry.plugin.model_fields.values())
    ]
    return [registry.create(Reader, name, {}) for name in usable]


def installed_readers() -> list[Reader]:
    return _readers_in(knowing_the_readers())


def named_reader(reader: object) -> Reader | str | None:
    """An instance, `BUILT_IN`, or None for a choice by the file."""
    if reader is None or reader == BUILT_IN or isinstance(reader, Reader):
        return reader  # type: ignore[return-value]
    if not isinstance(reader, str):
        raise InputError(f"reader must be the name or an instance of a reader, got {reader!r}.")
    return knowing_the_readers().create(Reader, reader, {})


def _accepts(reader: Reader, path: Path) -> bool:
    """A reader that stumbles over a foreign file must not keep the others from it."""
    try:
        return bool(reader.accepts(path))
    except Exception:
        return False


def reader_of_file(path: Path) -> Reader | None:
    accepting = [reader for reader in installed_readers() if _accepts(reader, path)]
    if len(accepting) > 1:
        names = [reader.name for reader in accepting]
        raise InputError(f"The readers {listed(names)} all accept this file. Choose one, as in --reader {names[0]}.")
    return accepting[0] if accepting else None


def reader_of_object(source: object) -> Reader | None:
    if type(source) in _PLAIN_DATA:
        return None
    return next((reader for reader in installed_readers() if reader.accepts_object(source)), None)


def read_with(reader: Reader, source: Any) -> Any:
    """Whatever goes wrong in the reader is said in its name."""
    try:
        content = reader.read(source)
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        remedy = f"Check the file and the reader, or do without it: --reader {BUILT_IN}."
        raise FaultError(f"The {reader.subject()} failed ({describe(error)}). {remedy}") from error
    if content is None or isinstance(content, str | Path):
        raise FaultError(f"The {reader.subject()} returned {type(content).__name__}, not named columns or Shots.")
    return content


def unwrapped(source: Any) -> Any:
    """The plain data in another package's object; anything else as it is."""
    reader = reader_of_object(source)
    return source if reader is None else read_with(reader, source)


def _columns_of(shots: Shots) -> dict[str, Any]:
    """The names carry the unit, so that no option can change it."""
    angles = ("theta", "phi", "sigma_phi", "sigma_omega")
    columns = {f"{name} (rad)" if name in angles else name: column for name, column in shots.to_dict().items()}
    return columns | {"infinite": float(shots.infinite)}


def as_table(content: Any, request: ColumnRequest, notes: list[str]) -> tuple[Any, ColumnRequest]:
    """What a reader returned, without its notes, and with the populations that the user's choice of up gives."""
    if isinstance(content, Shots):
        notes.extend(content.notes)
        return _columns_of(content), request
    if not isinstance(content, Mapping):
        return content, request
    columns = dict(content)
    own_notes = columns.pop("notes", ())
    notes.extend([own_notes] if isinstance(own_notes, str) else map(str, np.ravel(own_notes)))
    if not columns.keys() >= set(_BY_BIT.values()):
        return columns, request
    if request.up is None:
        raise InputError(f"Each atom was read as 0 or 1. Say which is up: {UP_REMEDY}.")
    down = "1" if request.up == "0" else "0"
    columns["n_up"], columns["n_down"] = columns.pop(_BY_BIT[request.up]), columns.pop(_BY_BIT[down])
    notes.append(f"An atom that is read as {request.up} is up.")
    return columns, dataclasses.replace(request, up=None)
