"""Which code a plugin's trials run, so that stored trials never answer for other code.

It is spintomo, the plugin's package, all that this imports, and the plugins that it names. Code with no
file is read from memory. Where the code cannot be known, the fingerprint is one that never comes again.
"""

import hashlib
import sys
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from spintomo.host.contracts import KINDS
from spintomo.host.imports import library_version
from spintomo.host.registry import Entry, Registry

from .live_code import LiveCode, has_file
from .packages import Package

_FRAMEWORK = "spintomo"
_LIBRARIES = ("numba", "numpy", "pydantic", "qutip", "scipy")  # every trial uses them, so their versions always count
_DIGITS = 16  # 64 bits: no two edits will ever share them


@dataclass(frozen=True)
class Fingerprint:
    """``sources`` holds the digest of each package that a worker must have too.

    ``doubt`` says why the code is not known, if it is not.
    """

    digest: str
    sources: dict[str, str]
    doubt: str


@dataclass
class _Share:
    """What one package adds to a fingerprint, and where it leads."""

    doubt: str
    source_digest: str | None = None
    file_stamps: list[Any] = field(default_factory=list)
    modules: set[str] = field(default_factory=set)
    strings: set[str] = field(default_factory=set)


def _library_versions() -> list[str]:
    return [f"python {sys.version_info.major}.{sys.version_info.minor}", *map(library_version, _LIBRARIES)]


def _top_level(module_name: str) -> str:
    return module_name.partition(".")[0]


def strings_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from strings_in(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from strings_in(item)


def _plugin_share(package: Package) -> _Share:
    doubt = (
        package.doubt_about_files()
        or package.doubt_about_functions()
        or package.doubt_about_constants()
        or package.doubt_about_modules()
    )
    share = _Share(doubt, package.source_digest, package.file_stamps(compiled_only=True), set(package.modules_in_use()))
    for reading in package.readings():
        share.modules |= reading.imports
        share.strings |= reading.strings
    return share


def with_those_it_names(entry: Entry, strings: Iterable[str], entries: Iterable[Entry]) -> list[Entry]:
    """A plugin, and then those that are not installed and that its code or ``strings`` name."""
    candidates = [other for other in entries if not other.is_installed and other != entry]
    found = [entry]
    names = set(strings)
    for caller in found:  # which grows
        if not candidates:
            break
        names |= LiveCode(caller.plugin).strings
        found += [other for other in candidates if other.plugin.name in names]
        candidates = [other for other in candidates if other not in found]
    return found


class Fingerprinter:
    """Fingerprints for one run. Each file is read once."""

    def __init__(self, registry: Registry) -> None:
        self._entries = [entry for kind in KINDS for entry in registry.entries(kind).values()]
        self._plugin_packages = {_top_level(entry.plugin.__module__) for entry in self._entries}
        self._own_packages = {_FRAMEWORK}
        for entry in self._entries:
            if entry.is_installed and entry.provider.split()[0] == _FRAMEWORK:
                self._own_packages.add(_top_level(entry.plugin.__module__))
        self._shares: dict[str, _Share] = {}
        self._known: dict[tuple[type, frozenset[str]], Fingerprint] = {}
        self._this_run_only = uuid.uuid4().hex

    def of(self, entry: Entry, options: dict[str, Any]) -> Fingerprint:
        """The options matter where they name another plugin."""
        strings = frozenset(strings_in(options))
        key = (entry.plugin, strings)
        if key not in self._known:
            self._known[key] = self._take(entry, strings)
        return self._known[key]

    def _take(self, entry: Entry, option_strings: frozenset[str]) -> Fingerprint:
        plugins = [each.plugin for each in with_those_it_names(entry, option_strings, self._entries)]
        codes = [LiveCode(plugin) for plugin in plugins]
        modules = self._own_packages | {plugin.__module__ for plugin in plugins if has_file(plugin.__module__)}
        for code in codes:
            modules |= code.modules | self._packages_named(code.strings | option_strings)
        shares = self._reached_from(modules)
        doubts = [*(code.doubt for code in codes), *(share.doubt for share in shares.values())]
        doubt = next(filter(None, doubts), "")
        sources = {name: share.source_digest for name, share in shares.items() if share.source_digest}
        stamps = [share.file_stamps for share in shares.values() if share.file_stamps]
        content = [*(code.digest for code in codes), sources, stamps, _library_versions()]
        if doubt:
            content.append(self._this_run_only)
        digest = hashlib.sha256(repr(content).encode()).hexdigest()[:_DIGITS]
        return Fingerprint(digest, sources, doubt)

    def _packages_named(self, strings: set[str]) -> set[str]:
        """A plugin can call any installed one by name, as in reconstruct(shots, "direct")."""
        named = [entry for entry in self._entries if entry.is_installed and entry.plugin.name in strings]
        return {entry.plugin.__module__ for entry in named}

    def _reached_from(self, modules: set[str]) -> dict[str, _Share]:
        reached: dict[str, _Share] = {}
        pending = list(modules)
        while pending:
            name = _top_level(pending.pop())
            is_covered = name in sys.stdlib_module_names or name in _LIBRARIES
            if name in reached or is_covered or name == "__main__" or not name.isidentifier():
                continue
            if name not in self._shares:
                self._shares[name] = self._share_of(Package(name))
            reached[name] = self._shares[name]
            pending += reached[name].modules | self._packages_named(reached[name].strings)
        return dict(sorted(reached.items()))

    def _share_of(self, package: Package) -> _Share:
        if not package.locations:
            is_made_in_memory = sys.modules.get(package.name) is not None  # otherwise an optional import is absent
            return _Share(f"the module {package.name} has no file" if is_made_in_memory else "")
        if package.name in self._own_packages:
            return _Share(package.doubt_about_files() or package.doubt_about_functions(), package.source_digest)
        if package.is_installed_library and package.name not in self._plugin_packages:
            return _Share(package.doubt_about_files(), file_stamps=package.file_stamps(compiled_only=False))
        return _plugin_share(package)
