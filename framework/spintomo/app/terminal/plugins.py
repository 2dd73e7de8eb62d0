"""Plugins that a command names, as NAME[:KEY=VALUE,...] or FILE.py[:KEY=VALUE,...]."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from spintomo.support.errors import InputError, unknown

from .options import named

if TYPE_CHECKING:
    from spintomo.host.contracts import Plugin

_SUFFIX = ".py"


def name_and_options(flag: str, text: str) -> tuple[str, dict[str, Any]]:
    """The path of a file may hold colons of its own."""
    path, suffix, rest = text.partition(f"{_SUFFIX}:")
    if suffix:
        return path + _SUFFIX, named(flag, f":{rest}")[1]
    return (text, {}) if text.endswith(_SUFFIX) else named(flag, text)


def from_file(path: str, options: dict[str, Any], kind: str | None = None) -> tuple["Plugin", list[type["Plugin"]]]:
    """The file's plugin, which the option ``name`` chooses if there are several, and all that the file defines."""
    from spintomo.host.plugin_file import plugins_in_file

    defined = plugins_in_file(Path(path))
    offered = {plugin.name: plugin for plugin in defined if kind in (None, plugin.kind)}
    if not offered:
        raise InputError(f"{path} defines no {kind}.")
    options = dict(options)
    if "name" not in options and len(offered) > 1:
        raise InputError(f"{path} defines {', '.join(offered)}. Choose one, as in {path}:name={next(iter(offered))}.")
    name = options.pop("name", next(iter(offered)))
    if name not in offered:
        raise InputError(f"{path}: {unknown('plugin', name, offered)}")
    return offered[name](**options), defined
