"""Finding plugins through entry points, and choosing one by name."""

import copy
import inspect
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import pluggy

from spintomo.model.effects.contract import STAGES
from spintomo.support.errors import InputError, describe, unknown
from spintomo.support.options import field_name

from . import hooks
from .contracts import KINDS, Plugin, plural
from .imports import note_imports

P = TypeVar("P", bound=Plugin)
R = TypeVar("R")

_in_use: ContextVar["Registry | None"] = ContextVar("spintomo_registry", default=None)
_DISTRIBUTIONS = 64  # more than bring plugins to one environment
_HOOKS = {f"spintomo_{plural(kind)}": kind for kind in KINDS}


@dataclass(frozen=True)
class Entry:
    """A plugin class and the distribution that brought it."""

    plugin: type[Plugin]
    provider: str
    is_installed: bool = False

    @property
    def version(self) -> str:
        """The provider with its version, and the plugin's own version if it has one."""
        return f"{self.provider} {self.plugin.version}".strip()


def _installed_distributions() -> tuple[tuple[str, int], ...]:
    """The metadata folders and archives on ``sys.path``, each with the time of its last change."""
    found = []
    for place in map(Path, sys.path):
        with suppress(OSError):
            if place.is_dir():
                with os.scandir(place.absolute()) as entries:
                    found += [(entry.path, entry.stat().st_mtime_ns) for entry in entries if _is_metadata(entry.name)]
            else:
                found.append((str(place), place.stat().st_mtime_ns))
    return tuple(found)


def _is_metadata(name: str) -> bool:
    return name.lower().endswith((".dist-info", "egg-info"))


@lru_cache(maxsize=2)
def _entry_points_of(distributions: tuple[tuple[str, int], ...]) -> metadata.EntryPoints:
    """Finding them reads a file of every installed package, so it is done again only when those change."""
    return metadata.entry_points(group="spintomo")


@lru_cache(maxsize=_DISTRIBUTIONS)
def _provider_of(distribution: metadata.Distribution) -> str:
    """Its name and version. Each look at either parses the whole description of the package."""
    return f"{distribution.name} {distribution.version}"


class Registry:
    """A Registry holds the installed plugins, and any ``extra`` ones: plugin classes, or modules with hooks.

    A package that fails to load is listed in ``failures`` and leaves the rest usable. A misspelt
    hook or a name that is used twice raises `InputError`.
    """

    failures: list[str]

    def __init__(self, extra: Iterable[Any] = ()) -> None:
        self.extra = tuple(extra)
        self.failures = []
        self._entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        manager = pluggy.PluginManager("spintomo")
        manager.add_hookspecs(hooks)
        note_imports()  # so that the plugins are known to have been imported after this moment
        self._add_installed(manager)
        self._add_extra(manager)

    def _entry_points(self) -> Iterable[metadata.EntryPoint]:
        return _entry_points_of(_installed_distributions())

    def _add_installed(self, manager: pluggy.PluginManager) -> None:
        for point in self._entry_points():
            provider = _provider_of(point.dist) if point.dist else point.name
            try:
                module = point.load()
            except (Exception, SystemExit) as error:
                self.failures.append(f"{provider} ({point.value}) failed to import: {describe(error)}")
            else:
                self._add_module(manager, module, provider)
        for entries in self._entries.values():
            for name, entry in entries.items():
                entries[name] = replace(entry, is_installed=True)

    def _add_extra(self, manager: pluggy.PluginManager) -> None:
        for item in self.extra:
            if inspect.isclass(item) and issubclass(item, Plugin):
                self._add(item.kind, item, item.__module__)
            else:
                self._add_module(manager, item, getattr(item, "__name__", type(item).__name__))

    def _add_module(self, manager: pluggy.PluginManager, module: Any, provider: str) -> None:
        if manager.is_registered(module):
            return
        try:
            manager.register(module, name=f"{provider} {id(module)}")
        except pluggy.PluginValidationError:
            raise InputError(f"A hook of {provider} takes arguments. spintomo's hooks take none.") from None
        callers = manager.get_hookcallers(module) or []
        if not callers:
            self.failures.append(f"{provider} offers no hook: mark its functions with @spintomo.hookimpl.")
        for caller in callers:
            if caller.name not in _HOOKS:
                raise InputError(f"In the plugin package {provider}: {unknown('hook', caller.name, _HOOKS)}")
            others = [other for other in manager.get_plugins() if other is not module]
            try:
                offered = [c for found in manager.subset_hook_caller(caller.name, others)() for c in found]
            except Exception as error:
                self.failures.append(f"{provider}: the hook {caller.name} failed: {describe(error)}")
                continue
            for plugin in offered:
                self._add(_HOOKS[caller.name], plugin, provider)

    def _add(self, kind: str, plugin: Any, provider: str) -> None:
        base = KINDS[kind]
        valid = inspect.isclass(plugin) and issubclass(plugin, base) and not inspect.isabstract(plugin)
        has_stage = kind != "effect" or getattr(plugin, "stage", None) in STAGES
        if valid and not has_stage:
            self.failures.append(f"{provider} offers {plugin!r} as effect, whose stage must be one of {STAGES}.")
        elif not valid or not isinstance(getattr(plugin, "name", None), str):
            self.failures.append(
                f"{provider} offers {plugin!r} as {kind}, which must be a subclass of spintomo.plugin."
                f"{base.__name__} with a name and the method {', '.join(base.__abstractmethods__)}."
            )
        elif plugin.name in self._entries[kind]:
            raise InputError(
                f"Two plugins claim the {kind} name {plugin.name!r}: one from "
                f"{self._entries[kind][plugin.name].provider} and one from {provider}. Rename or uninstall one."
            )
        else:
            self._entries[kind][plugin.name] = Entry(plugin, provider)

    def entries(self, kind: str) -> Mapping[str, Entry]:
        """Return the plugins of one ``kind``, such as "state" or "estimator", by name."""
        return dict(sorted(self._entries[kind].items()))

    def entry(self, kind: str, name: str) -> Entry:
        """Return the plugin of this ``kind`` and ``name``. An unknown name raises `InputError`."""
        if isinstance(name, str) and name not in self._entries[kind] and name.lower() in self._entries[kind]:
            name = name.lower()
        if not isinstance(name, str) or name not in self._entries[kind]:
            failures = "".join(f" Note that {failure}" for failure in self.failures)
            raise InputError(unknown(kind, name, self._entries[kind]) + failures)
        return self._entries[kind][name]

    def create(self, base: type[P], name: str, options: Mapping[str, Any]) -> P:
        """Return an instance of the plugin ``name`` of the class ``base``, with validated ``options``."""
        return self.entry(base.kind, name).plugin(**options)  # type: ignore[return-value]


class _WithOwnReadersOnly(Registry):
    """Importing spintomo's plugins of the other kinds would take as long as reading a file."""

    def _entry_points(self) -> Iterable[metadata.EntryPoint]:
        points = super()._entry_points()
        return [point for point in points if point.name == "readers" or not point.dist or point.dist.name != "spintomo"]


@lru_cache(maxsize=1)
def _installed_readers(search_path: tuple[str, ...]) -> Registry:
    return _WithOwnReadersOnly()


def knowing_the_readers() -> Registry:
    """As `current`, but it may lack the built-in plugins of other kinds."""
    return _in_use.get() or _installed_readers(tuple(sys.path))


@lru_cache(maxsize=1)
def _installed(search_path: tuple[str, ...]) -> Registry:
    return Registry()


def installed() -> Registry:
    """The registry of installed plugins. It never changes, so it is found once for each ``sys.path``."""
    return _installed(tuple(sys.path))


def current() -> Registry:
    """The registry in which names are looked up: that of the running study, or else the installed plugins."""
    return _in_use.get() or installed()


@contextmanager
def using(registry: Registry) -> Iterator[None]:
    """Within the block, a plugin that names another finds it in this registry."""
    token = _in_use.set(registry)
    try:
        yield
    finally:
        _in_use.reset(token)


def plugins_with_role(role: type[R]) -> dict[str, type[R]]:
    """By name. A subclass of such a plugin does not take over its role."""
    found: dict[str, Any] = {}
    for kind in KINDS:
        for name, entry in current().entries(kind).items():
            if role in entry.plugin.__bases__:
                found[name] = entry.plugin
    return found


def installed_with(entries: Iterable[Entry]) -> Registry:
    """The installed plugins, and these in place of any of the same name."""
    registry = copy.copy(installed())
    registry._entries = {kind: dict(registry.entries(kind)) for kind in KINDS}
    for entry in entries:
        registry._entries[entry.plugin.kind][entry.plugin.name] = entry
    return registry


def resolve(base: type[P], plugin: "str | P", options: Mapping[str, Any]) -> P:
    """A plugin given by name and options, or as a ready instance."""
    if not isinstance(plugin, base):
        return current().create(base, plugin, options)  # type: ignore[arg-type]
    if not options:
        return plugin
    changed = {field_name(type(plugin), key) for key in options}
    kept = {name: value for name, value in plugin if name not in changed}
    return type(plugin)(**kept, **options)
