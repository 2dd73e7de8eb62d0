"""Describing code that no file vouches for, such as a class from a notebook, as it is in memory."""

import copyreg
import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

from pydantic import BaseModel

from spintomo.host.imports import namespace_of

_PICKLE_PROTOCOL = 4  # in later ones, arrays hand over buffers in place of bytes
_WAYS_TO_HIDE_A_NAME = {"eval", "exec", "globals", "__import__"}
# What Python and pydantic derive from a class body, in part only on first use.
_DERIVED_PREFIXES = ("__pydantic_", "_abc_")
_DERIVED_MEMBERS = {
    "__abstractmethods__",
    "__class_vars__",
    "__dict__",
    "__firstlineno__",
    "__signature__",
    "__slotnames__",
    "__weakref__",
    "model_computed_fields",
    "model_fields",
}


def has_file(module_name: str) -> bool:
    """Whether another process could import this module, and so get the same code."""
    if module_name.partition(".")[0] in sys.stdlib_module_names:
        return True
    namespace = namespace_of(sys.modules.get(module_name))
    is_main = module_name in ("__main__", "__mp_main__")
    return not is_main and bool(namespace.get("__file__") or namespace.get("__path__"))


def _is_importable(value: Any) -> bool:
    """Whether a class or function is found in a file's module under its own name."""
    module_name = getattr(value, "__module__", None)
    name = getattr(value, "__qualname__", None)
    if not isinstance(module_name, str) or not isinstance(name, str) or not has_file(module_name):
        return False
    if isinstance(value, type) and module_name == "builtins":  # which does not list them all
        return True
    found: Any = sys.modules.get(module_name)
    for part in name.split("."):
        found = getattr(found, part, None)
    return found is value


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


class LiveCode:
    """The digest of a class with all the functions and values that it reaches.

    What has a file is only named: ``modules`` lists those, and ``strings`` the text that was met. ``doubt`` says
    why the digest is incomplete, if it is.
    """

    def __init__(self, plugin: type) -> None:
        self.modules: set[str] = set()
        self.strings: set[str] = set()
        self.doubt = ""
        self._open: list[int] = []
        self._finished: dict[int, tuple[Any, str]] = {}  # holds each value, so that its id is not used again
        try:
            self.digest = self._digest(plugin)
        except Exception as error:  # any object may refuse, in its own way, to show its state
            self.digest = ""
            self.doubt = f"{plugin.__name__} uses something that cannot be compared ({error})"

    def _digest(self, value: Any) -> str:
        if type(value) is str:
            self.strings.add(value)
        if type(value) is bytes:
            return hashlib.sha256(value).hexdigest()
        if value is None or value is Ellipsis or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if id(value) in self._open:
            return f"cycle of {len(self._open) - self._open.index(id(value))}"
        if id(value) not in self._finished:
            self._open.append(id(value))
            parts = [self._digest(part) for part in self._parts(value)]
            self._open.pop()
            self._finished[id(value)] = (value, hashlib.sha256(repr(parts).encode()).hexdigest())
        return self._finished[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        """What decides how a value behaves."""
        if type(value) in (list, tuple):
            return [type(value).__name__, *value]
        if type(value) in (dict, MappingProxyType):
            return ["dict", *value.items()]
        if type(value) in (set, frozenset):
            return ["set", *sorted(self._digest(item) for item in value)]
        if isinstance(value, ModuleType):
            return self._module_parts(value)
        if isinstance(value, CodeType):
            return self._code_parts(value)
        if isinstance(value, classmethod | staticmethod):
            return [type(value), value.__func__]
        if isinstance(value, property):
            return [type(value), value.fget, value.fset]
        if isinstance(value, cached_property):
            return [type(value), value.func]
        if _is_importable(value):
            self.modules.add(value.__module__)
            return ["imported", value.__module__, value.__qualname__]
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        return self._object_parts(value)

    def _module_parts(self, module: ModuleType) -> list[Any]:
        if has_file(module.__name__):
            self.modules.add(module.__name__)
            return ["module", module.__name__]
        variables = {name: value for name, value in vars(module).items() if not name.startswith("__")}
        return ["module", variables]

    def _code_parts(self, code: CodeType) -> list[Any]:
        """Without the file and the line, which differ each time that a notebook's cell is run."""
        arguments = (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags)
        names = (code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars)
        return ["code", code.co_code, code.co_exceptiontable, code.co_consts, arguments, names]

    def _class_parts(self, cls: type) -> list[Any]:
        members = {}
        for name, member in sorted(vars(cls).items()):
            is_derived = name in _DERIVED_MEMBERS or name.startswith(_DERIVED_PREFIXES)
            if not is_derived and not inspect.ismemberdescriptor(member):
                members[name] = member
        parts: list[Any] = ["class", cls.__qualname__, cls.__bases__, members]
        if issubclass(cls, BaseModel):
            parts += [(name, list(field.__repr_args__())) for name, field in cls.model_fields.items()]
            decorators = cls.__pydantic_decorators__
            for kind in (decorators.field_validators, decorators.field_serializers, decorators.model_validators):
                parts += [decorator.info for decorator in kind.values()]
        return parts

    def _function_parts(self, function: FunctionType) -> list[Any]:
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = ["function", function.__code__, function.__defaults__, function.__kwdefaults__, vars(function)]
        home = function.__globals__.get("__name__", "")
        if has_file(home) and function.__globals__ is namespace_of(sys.modules.get(home)):
            self.modules.add(home)
            return [*parts, enclosed, home]
        return [*parts, enclosed, self._outside_names(function)]

    def _outside_names(self, function: FunctionType) -> dict[str, Any]:
        """The global variables that a function reads. The modules that it imports are noted."""
        found = {}
        for instruction in _instructions(function.__code__):
            name = instruction.argval
            if instruction.opname == "IMPORT_NAME":
                self.modules.add(name)
            elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                if name in function.__globals__:
                    found[name] = function.__globals__[name]
                elif name in _WAYS_TO_HIDE_A_NAME:
                    raise TypeError(f"it calls {name}")
        return found

    def _object_parts(self, value: Any) -> list[Any]:
        """The state that pickle would store, or the function behind a wrapper such as lru_cache or njit."""
        if callable(value) and has_file(type(value).__module__) and hasattr(value, "__wrapped__"):
            return [type(value), value.__wrapped__, getattr(value, "targetoptions", None)]
        reduce = copyreg.dispatch_table.get(type(value))
        state = reduce(value) if reduce else value.__reduce_ex__(_PICKLE_PROTOCOL)
        if isinstance(state, str):  # the name of an object that exists only once
            return [type(value), state]
        return [list(part) if isinstance(part, Iterator) else part for part in state]
