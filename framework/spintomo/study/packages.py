"""The files of a top-level module or package, and what its source says."""

import ast
import hashlib
import importlib.util
import os
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import FunctionType
from typing import Any

from spintomo.host.imports import edited_after_import, namespace_of

_CODE_SUFFIXES = (".py", ".pyc", *EXTENSION_SUFFIXES)
_INSTALLATION_FOLDERS = {"site-packages", "dist-packages"}
_PARSED_FILES = 1024  # more than the plugins of one session have


@dataclass(frozen=True)
class ScannedSource:
    """What one file imports, the strings in it, and the numbers and strings that it names once and for all."""

    imports: frozenset[str]
    strings: frozenset[str]
    constants: dict[str, Any]


def _imported_by(node: ast.AST) -> list[str]:
    match node:
        case ast.Import(names=names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module=str(module), level=0):
            return [module]
        case ast.Call(func=function, args=[ast.Constant(value=str(module)), *_]):
            if ast.unparse(function).endswith(("import_module", "__import__")):
                return [module]
    return []


def _constants(tree: ast.Module) -> dict[str, Any]:
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    assignments = Counter(node.id for node in names if isinstance(node.ctx, ast.Store))
    constants = {}
    for statement in tree.body:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=ast.Constant(value=value))
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.Constant(value=value))
            ):
                if assignments[name] == 1 and value is not None:
                    constants[name] = value
    return constants


@lru_cache(maxsize=_PARSED_FILES)
def _read(source: bytes) -> ScannedSource:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError):  # such a file cannot be imported either
        return ScannedSource(frozenset(), frozenset(), {})
    imports = set()
    strings = set()
    for node in ast.walk(tree):
        imports.update(_imported_by(node))
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.add(node.value)
    return ScannedSource(frozenset(imports), frozenset(strings), _constants(tree))


def _code_files(location: Path) -> Iterator[str]:
    """As strings, since making a Path of each would take longer than reading the file."""
    if location.is_file():
        yield str(location)
    for folder, subfolders, names in os.walk(location):
        subfolders[:] = sorted(name for name in subfolders if name.isidentifier() and name != "__pycache__")
        for name in sorted(names):
            path = os.path.join(folder, name)
            if name.endswith(_CODE_SUFFIXES) and not name.startswith(".") and os.path.isfile(path):
                yield path


def _locations(name: str) -> list[Path]:
    """Where a module was imported from, or else where it would be."""
    if name in sys.modules:
        namespace: dict[str, Any] = namespace_of(sys.modules[name])
        places = namespace.get("__path__") or [namespace.get("__file__")]
    else:
        spec = importlib.util.find_spec(name)
        if spec is None:
            return []
        places = spec.submodule_search_locations or [spec.origin]
    return [Path(place) for place in places if place]


def _holds_notebook_function(namespace: dict[str, Any], searched_classes: set[int]) -> bool:
    members = list(namespace.values())
    for value in namespace.values():
        if isinstance(value, type) and id(value) not in searched_classes:
            searched_classes.add(id(value))
            members.extend(vars(value).values())
    return any(type(member) is FunctionType and member.__module__ == "__main__" for member in members)


class Package:
    """A top-level module or package. Its files are read once, and nothing is imported."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.locations = _locations(name)

    @property
    def is_installed_library(self) -> bool:
        return any(place.parent.name in _INSTALLATION_FOLDERS and place.is_dir() for place in self.locations)

    @cached_property
    def _files(self) -> dict[str, str]:
        """By names that are the same wherever the package is installed."""
        files = {}
        for location in self.locations:
            for path in _code_files(location):
                name = location.name + path.removeprefix(str(location))
                files[name.replace(os.sep, "/")] = path
        return files

    @cached_property
    def _sources(self) -> dict[str, bytes]:
        sources = {}
        for path in self._files.values():
            if path.endswith(".py"):
                with suppress(PermissionError), open(path, "rb", buffering=0) as file:
                    sources[path] = file.read().replace(b"\r\n", b"\n")
        return sources

    @cached_property
    def source_digest(self) -> str:
        """Of the Python files. It is the same on every machine."""
        digest = hashlib.sha256()
        for name, path in self._files.items():
            if path in self._sources:
                digest.update(name.encode(errors="replace") + hashlib.sha256(self._sources[path]).digest())
        return digest.hexdigest()

    def file_stamps(self, *, compiled_only: bool) -> list[tuple[str, int, int]]:
        """Names, sizes and dates, which stand for files that are too large or too many to read."""
        stamps = []
        for name, path in self._files.items():
            if not path.endswith(".py") or not compiled_only:
                status = os.stat(path)
                stamps.append((name, status.st_size, status.st_mtime_ns))
        return stamps

    def readings(self) -> list[ScannedSource]:
        return [_read(source) for source in self._sources.values()]

    def _loaded_namespaces(self) -> list[dict[str, Any]]:
        modules = sys.modules.copy()
        similar = [name for name in modules if name.startswith(self.name)]
        return [namespace_of(modules[name]) for name in similar if name.partition(".")[0] == self.name]

    def modules_in_use(self) -> dict[str, Any]:
        """The modules with a file that its variables hold, however they were imported."""
        modules = {}
        for namespace in self._loaded_namespaces():
            for value in list(namespace.values()):
                if namespace_of(value).get("__file__"):
                    modules[str(namespace_of(value).get("__name__"))] = value
        return modules

    def doubt_about_modules(self) -> str:
        """Which of the modules that it uses cannot be found by name; empty if all can."""
        for name, module in self.modules_in_use().items():
            if sys.modules.get(name) is not module:
                return f"{self.name} loads {name} by other means than import"
        return ""

    def doubt_about_files(self) -> str:
        """Why the files may not be those that were imported; empty if they are."""
        for location in self.locations:
            file = edited_after_import(location)
            if file:
                return f"{file} may have changed since it was imported"
        if not all(location.exists() for location in self.locations):
            return f"the files of {self.name} cannot be read"
        return ""

    def doubt_about_functions(self) -> str:
        """Which module has been given a function from a notebook or script; empty if none has."""
        searched_classes: set[int] = set()
        for namespace in self._loaded_namespaces():
            if _holds_notebook_function(namespace, searched_classes):
                return f"a function of {namespace['__name__']} was replaced after its import"
        return ""

    def doubt_about_constants(self) -> str:
        """Which constant differs from the value in its file; empty if none does."""
        for namespace in self._loaded_namespaces():
            source = self._sources.get(str(Path(namespace.get("__file__") or "")), b"")
            for name, written in _read(source).constants.items():
                held = namespace.get(name, written)
                if type(held) is not type(written) or held != written:
                    return f"{namespace['__name__']}.{name} was set after its import"
        return ""
