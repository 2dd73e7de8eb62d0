"""What every results.json has in common. Each command lists its own keys, which keep their meaning once released."""

import dataclasses
import platform
from collections.abc import Mapping
from typing import Any

from spintomo import __version__
from spintomo.host.imports import library_version

FORMAT_VERSION = 1  # adding a key needs no new one
STUDY_FORMAT = "spintomo-study"
VALIDATION_FORMAT = "spintomo-validation"


def versions() -> dict[str, str]:
    """Of the software that made a result."""
    libraries = {name: library_version(name) for name in ("numpy", "scipy", "numba", "qutip")}
    return {"spintomo": __version__, "python": platform.python_version(), **libraries}


def fields_of(value: object, *names: str) -> dict[str, Any]:
    """The named attributes of a value, under their own names."""
    return {name: getattr(value, name) for name in names}


def _plain(value: Any) -> Any:
    """With each data class in it as a dict."""
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def results_json(format_name: str, content: Mapping[str, Any]) -> dict[str, Any]:
    """The content of results.json. ``format_name`` says which command wrote it."""
    return _plain({"format": format_name, "format_version": FORMAT_VERSION, "versions": versions(), **content})
