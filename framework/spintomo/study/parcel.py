"""Sending to the workers the plugins that are not installed."""

import io
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import cloudpickle
from pydantic import BaseModel

from spintomo.host.registry import Entry
from spintomo.support.errors import describe


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Build each pydantic class first: in older releases, one that is not built yet cannot be unpickled."""
        if isinstance(value, type) and BaseModel in value.__mro__[1:]:
            value.model_rebuild(raise_errors=False, _parent_namespace_depth=0)  # type: ignore[attr-defined]
        return super().reducer_override(value)


def _pickle_with_code(value: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


def pickled_with_code(value: object) -> bytes | None:
    """None if it cannot travel."""
    try:
        return _pickle_with_code(value)
    except Exception:
        return None


@dataclass(frozen=True, eq=False)
class Parcel:
    """Plugins that travel with their code if they have no file, as in a notebook.

    A fault in packing or unpacking arrives as ``failure``. Raised, it would look like the death of a worker.
    """

    entries: tuple[Entry, ...] = ()
    failure: str = ""

    @cached_property
    def _packed(self) -> tuple[bytes, str]:
        """The pickled plugins, and the reason if their code had to be left out."""
        try:
            return _pickle_with_code(self.entries), ""
        except Exception as error:
            obstacle = describe(error)
        try:
            return pickle.dumps(self.entries), obstacle  # by name, which serves where workers import the same script
        except Exception:
            return b"", obstacle

    def __reduce__(self) -> tuple[Callable[..., "Parcel"], tuple[Any, ...]]:
        return _unpack, self._packed


@lru_cache(maxsize=1)
def _unpack(packed: bytes, obstacle: str) -> Parcel:
    """The same object for every job of a run, so that a worker keeps what it has prepared."""
    try:
        return Parcel(pickle.loads(packed))
    except (Exception, SystemExit) as error:
        return Parcel(failure=obstacle or describe(error))
