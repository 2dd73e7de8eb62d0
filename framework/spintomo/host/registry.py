"""Finding plugins through entry points, and choosing one by name."""

import hashlib
import inspect
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import pluggy

from ..errors import InputError, describe, unknown
from . import hooks
from .contracts import KINDS, Plugin

P = TypeVar("P", bound=Plugin)
_HOOKS = {f"spintomo_{kind}s": kind for kind in KINDS}


@dataclass(frozen=True)
class Entry:
    """A plugin class and the distribution that brought it."""

    plugin: type[Plugin]
    provider: str

    @cached_property
    def version(self) -> str:
        """Changes with the provider's version, the plugin's own, and the text of its module."""
        text = b""
        with suppress(OSError, TypeError):
            text = Path(inspect.getfile(self.plugin)).read_bytes()
        return " ".join(filter(None, [self.provider, self.plugin.version, hashlib.sha256(text).hexdigest()[:8]]))


class Registry:
    """The installed plugins, and any ``extra`` ones: plugin classes, or modules with hooks.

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
        for point in metadata.entry_points(group="spintomo"):
            provider = f"{point.dist.name} {point.dist.version}" if point.dist else point.name
            try:
                module = point.load()
            except (Exception, SystemExit) as error:
                self.failures.append(f"{provider} ({point.value}) failed to import: {describe(error)}")
            else:
                self._add_module(manager, module, provider)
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
        if not valid or not isinstance(getattr(plugin, "name", None), str):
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
        """The plugins of one kind ("state", "layout", "sampler", "estimator" or "check") by name."""
        return dict(sorted(self._entries[kind].items()))

    def entry(self, kind: str, name: str) -> Entry:
        if not isinstance(name, str) or name not in self._entries[kind]:
            failures = "".join(f" Note that {failure}" for failure in self.failures)
            raise InputError(unknown(kind, name, self._entries[kind]) + failures)
        return self._entries[kind][name]

    def create(self, base: type[P], name: str, options: Mapping[str, Any]) -> P:
        """The plugin of this kind and name, with validated options."""
        return self.entry(base.kind, name).plugin(**options)  # type: ignore[return-value]


@lru_cache(maxsize=1)
def _installed(search_path: tuple[str, ...]) -> Registry:
    return Registry()


def installed() -> Registry:
    """The registry of installed plugins. It never changes, so it is found once for each ``sys.path``."""
    return _installed(tuple(sys.path))


def resolve(base: type[P], plugin: "str | P", options: Mapping[str, Any]) -> P:
    """A plugin given by name and options, or as a ready instance."""
    if not isinstance(plugin, base):
        return installed().create(base, plugin, options)  # type: ignore[arg-type]
    return type(plugin)(**(dict(plugin) | dict(options))) if options else plugin
