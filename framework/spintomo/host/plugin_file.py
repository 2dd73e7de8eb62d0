"""Plugins straight from a Python file, which needs no packaging."""

import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType

from spintomo.support.errors import InputError, describe

from .contracts import KINDS, Plugin
from .registry import Entry, Registry, current, installed_with

_OWN_PROVIDER = "spintomo"


def is_plugin_file(name: str) -> bool:
    return name.endswith(".py")


def _module_from(path: Path) -> ModuleType:
    """It is treated like a notebook: its classes travel to the workers, and only the code that they use counts."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    module = ModuleType(path.name.replace(".", "_"))
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)  # for the files beside it
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f" in line {lines[-1]}" if lines else ""
        raise InputError(f"{path} cannot be run{place}: {describe(error)}. Correct that file.") from None
    del module.__file__
    import cloudpickle

    cloudpickle.register_pickle_by_value(module)
    return module


def plugins_in_file(path: Path) -> list[type[Plugin]]:
    """The finished plugin classes that it defines, in their order."""
    module = _module_from(path)
    classes = [value for value in vars(module).values() if inspect.isclass(value) and issubclass(value, Plugin)]
    own = [plugin for plugin in dict.fromkeys(classes) if plugin.__module__ == module.__name__]
    finished = [plugin for plugin in own if not inspect.isabstract(plugin) and "name" in vars(plugin)]
    if finished:
        return finished
    if own:
        needed = ", ".join(own[-1].__abstractmethods__) or "that its base class asks for"
        raise InputError(f'The class {own[-1].__name__} in {path} needs name = "..." and the method {needed}.')
    bases = ", ".join(base.__name__ for base in KINDS.values())
    raise InputError(f"{path} defines no plugin. Derive a class from one of these in spintomo.plugin: {bases}.")


def registry_with(plugins: list[type[Plugin]], base: Registry | None = None) -> Registry:
    """The known plugins with these classes, which replace any other third party's of the same name."""
    base = base or current()
    added = []
    for plugin in plugins:
        if not isinstance(getattr(plugin, "name", None), str):
            raise InputError(f'The class {plugin.__name__} needs a name, as in name = "my-{plugin.kind}".')
        known = base.entries(plugin.kind).get(plugin.name)
        if known is not None and known.plugin is plugin:
            continue
        if known is not None and known.provider.split()[0] == _OWN_PROVIDER:
            raise InputError(f"The class {plugin.__name__} has the name of the built-in {plugin.subject()}. Rename it.")
        added.append(Entry(plugin, plugin.__module__))
    others = [entry for kind in KINDS for entry in base.entries(kind).values() if not entry.is_installed]
    return installed_with([*others, *added]) if added else base
