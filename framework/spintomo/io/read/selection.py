"""Choosing a part of a container, as in "run3/counts[0, ::2]"."""

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spintomo.support.errors import InputError, unknown

_FORM = re.compile(r"\s*(?P<path>[^\[]*?)\s*(?P<index>\[.*\])?\s*(?P<transposed>\.T)?\s*", re.DOTALL)
_EXAMPLE = "as in run3/counts, counts[0, ::2], [[0, 40, 80]] or counts.T"


def _index(node: ast.expr) -> Any:
    if isinstance(node, ast.Tuple):
        return tuple(_index(element) for element in node.elts)
    if isinstance(node, ast.Slice):
        return slice(*(None if part is None else _whole(part) for part in (node.lower, node.upper, node.step)))
    if isinstance(node, ast.List):
        return [_whole(element) for element in node.elts]
    return _whole(node)


def _whole(node: ast.expr) -> int:
    value = ast.literal_eval(node)
    if not isinstance(value, int):
        raise ValueError(value)
    return value


@dataclass(frozen=True)
class Selection:
    """Names that lead into nested groups, an index as NumPy writes it, and whether to transpose."""

    text: str
    names: tuple[str, ...]
    index: Any
    is_transposed: bool

    @classmethod
    def parse(cls, text: object) -> "Selection":
        fault = f"select takes a name, an index from 0 or both, {_EXAMPLE}, got {text!r}."
        form = _FORM.fullmatch(text) if isinstance(text, str) and text.strip() else None
        if form is None:
            raise InputError(fault)
        index = None
        if form["index"]:
            try:
                subscript: Any = ast.parse("_" + form["index"], mode="eval").body
                if not isinstance(subscript.value, ast.Name):
                    raise ValueError(text)
                index = _index(subscript.slice)
            except (SyntaxError, ValueError, TypeError, AttributeError):
                raise InputError(fault) from None
        return cls(str(text), tuple(filter(None, form["path"].split("/"))), index, bool(form["transposed"]))

    def of(self, container: Any) -> Any:
        part = container
        for name in self.names:
            part = _member(part, name)
        try:
            if self.index is not None:
                part = _items(part, self.index)
        except InputError:
            raise
        except (IndexError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"The selection {self.text!r} does not fit: {error}. Indices count from 0.") from None
        return np.asarray(part).T if self.is_transposed else part


def _member(group: Any, name: str) -> Any:
    if isinstance(group, list) and name.isdecimal() and int(name) < len(group):
        return group[int(name)]
    members = {str(key): key for key in group} if isinstance(group, Mapping) else {}
    if name not in members:
        raise InputError(unknown("name", name, members))
    return group[members[name]]


def _items(part: Any, index: Any) -> Any:
    if isinstance(part, Mapping):
        raise TypeError("a group has names, and no indices")
    if not isinstance(part, Sequence):
        return part[index]
    if isinstance(index, tuple):
        return np.asarray(part)[index]
    return [part[place] for place in index] if isinstance(index, list) else part[index]
