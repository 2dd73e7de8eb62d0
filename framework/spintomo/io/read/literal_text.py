"""Text that is JSON, or what Python prints for lists and dictionaries: one value, or one on each line."""

import ast
import json
import re
from collections.abc import Iterator
from typing import Any

from spintomo.support.errors import InputError
from spintomo.support.limits import require_memory
from spintomo.support.wording import rows_named

from .dialect import is_comment
from .text_file import TextFile

_WRAPPERS = ("Counter", "OrderedDict", "dict", "Counts", "array", "int64", "int32", "uint8", "float64", "str_")
_START = re.compile(r"""\s*(\w*(Counter|Dict|Counts)\(|\{\s*([-"'(\d}#/]|np\.|$)|\[\s*([\[{("'\d#-]|Counter|$))""")
_MOST_TITLES = 30  # lines above the first value
_MEMORY_PER_BYTE = 30.0  # for the objects that JSON becomes
_MEMORY_PER_BYTE_OF_PYTHON = 400.0  # for its syntax tree
_TYPED_QUOTES = str.maketrans("“”‘’", "\"\"''")
_BRACKETS_AND_STRINGS = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|[][(){}]""")


def is_literal(start: str) -> bool:
    """Whether text that begins like this holds lists or dictionaries."""
    lines = [line for line in start.translate(_TYPED_QUOTES).splitlines() if line.strip() and not is_comment(line)]
    return any(_START.match(line) for line in lines[: _MOST_TITLES + 1])


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    mapping = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"A dictionary has the key {key!r} twice. Remove one, or add up their counts.")
        mapping[key] = value
    return mapping


def _value(node: ast.expr | None) -> Any:
    """As ast.literal_eval, which runs no code, but also through names such as Counter(...) and np.int64(...)."""
    if isinstance(node, ast.Call) and len(node.args) == 1:
        name = node.func.attr if isinstance(node.func, ast.Attribute) else getattr(node.func, "id", "")
        if name in _WRAPPERS:
            return _value(node.args[0])
    if isinstance(node, ast.Dict):
        return _without_repeats([(_value(key), _value(value)) for key, value in zip(node.keys, node.values)])
    if isinstance(node, ast.List):
        return [_value(element) for element in node.elts]
    if isinstance(node, ast.Tuple):
        return tuple(_value(element) for element in node.elts)
    if isinstance(node, ast.Name) and node.id in ("true", "false", "null"):
        return json.loads(node.id)
    if node is None:
        raise ValueError("** in a dictionary")
    return ast.literal_eval(node)


def _parse(text: str, first_line: int) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError:
        pass
    require_memory(_MEMORY_PER_BYTE_OF_PYTHON * len(text), "This file", "Save it as JSON.")
    line = first_line
    try:
        return _value(ast.parse(text.strip().removesuffix(","), mode="eval").body)
    except InputError:
        raise
    except SyntaxError as error:
        line += (error.lineno or 1) - 1
    except (ValueError, TypeError):
        pass
    raise InputError(
        f"The list or dictionary at line {line} is neither JSON nor plain Python, or is cut short. Correct it: "
        "dropping it would shift the axes of those that follow."
    )


def _pieces(lines: list[str], passed_over: list[int]) -> Iterator[tuple[int, str]]:
    """The first line and the text of each outermost value."""
    depth = 0
    piece: list[str] = []
    first_line = 0
    for number, line in enumerate(lines, 1):
        is_title = not first_line and not _START.match(line)
        if not line.strip() or is_comment(line) or is_title:
            passed_over.extend([number] if line.strip() else [])
            piece.extend([""] if piece else [])
            continue
        if not piece:
            first_line = number
        piece.append(line)
        for token in _BRACKETS_AND_STRINGS.findall(line):
            depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        if depth <= 0:
            yield first_line, "\n".join(piece)
            piece = []
            depth = 0
    if piece:
        yield first_line, "\n".join(piece)


def load_literal(file: TextFile) -> tuple[Any, list[str]]:
    """The value, or a list of the values, and notes."""
    text = file.whole(_MEMORY_PER_BYTE)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats), []
    except json.JSONDecodeError:
        pass
    passed_over: list[int] = []
    lines = text.translate(_TYPED_QUOTES).replace("\u00a0", " ").replace("\ufeff", "").splitlines()
    values = [_parse(piece, first_line) for first_line, piece in _pieces(lines, passed_over)]
    notes = [f"Skipped the titles or comments in {rows_named(passed_over)}."] if passed_over else []
    return values[0] if len(values) == 1 else values, notes
