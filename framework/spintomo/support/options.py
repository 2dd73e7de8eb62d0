"""Typed, validated options, with errors worded for the person who typed them."""

from abc import ABC
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import AliasChoices, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from . import option_arrays as arrays
from .errors import InputError, unknown
from .limits import MAX_DEGREE

Degree = Annotated[int, Field(ge=0, le=MAX_DEGREE)]
_LONGEST_QUOTE = 60  # characters of a rejected value that a message repeats


class Options(BaseModel):
    """Immutable settings. An unknown or invalid one raises `InputError`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        defer_build=True,
        populate_by_name=True,
    )

    def __init__(self, /, **options: Any) -> None:
        options = arrays.replace_within(options, arrays.table_to_array)
        try:
            super().__init__(**options)
            return
        except ValidationError as error:
            options = _with_lists_as_arrays(_with_words_in_lower_case(options, error), error)
        try:
            super().__init__(**options)
        except ValidationError as error:
            raise self._refusal(error) from None

    @classmethod
    def subject(cls) -> str:
        """What to call this in a message."""
        return cls.__name__.lower()

    @classmethod
    def _refusal(cls, error: ValidationError) -> InputError:
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        sentences = dict.fromkeys(cls._explain(problem) for problem in problems)
        return InputError(f"{cls.subject()}: {' '.join(sentences)}")

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        name = ".".join(str(part) for part in problem["loc"])
        field = cls.model_fields.get(field_name(cls, name))
        if problem["type"] == "extra_forbidden":
            if field:
                return f"{name} is given twice, under two of its names. Give it once."
            return unknown("key", name, [spellings(*item)[0] for item in cls.model_fields.items()])
        if problem["type"] == "missing":
            about = f" ({field.description})" if field and field.description else ""
            return f"{name} is required{about}."
        if problem["type"] == "value_error":
            return str(problem["ctx"]["error"])
        if _wants_array(problem):
            return f"{name} must be an array, or a rectangular list of finite numbers, got {_quote(problem['input'])}."
        rule = problem["msg"].replace("Input should", "must", 1)
        return f"{name} {rule}, got {_quote(problem['input'])}."


def _quote(value: Any) -> str:
    text = repr(value)
    if len(text) < _LONGEST_QUOTE:
        return text
    return text[: _LONGEST_QUOTE - len("...")] + "..."


def _wants_array(problem: Mapping[str, Any]) -> bool:
    return problem["type"] == "is_instance_of" and problem["ctx"]["class"] == "ndarray"


def _with_words_in_lower_case(options: dict[str, Any], error: ValidationError) -> dict[str, Any]:
    """The options, with "north" for each "North" that was refused as none of the allowed words."""
    refused = {problem["loc"][0] for problem in error.errors() if problem["type"] == "literal_error"}
    words = {key: value.strip().lower() for key, value in options.items() if key in refused and isinstance(value, str)}
    return options | words


def _with_lists_as_arrays(options: dict[str, Any], error: ValidationError) -> dict[str, Any]:
    """The options, with an array for each list that was refused for not being one. Files can hold only lists."""
    refused = [problem["input"] for problem in error.errors() if _wants_array(problem)]

    def convert(value: Any) -> Any:
        if any(value is item for item in refused):
            return arrays.list_to_array(value)
        return value

    return arrays.replace_within(options, convert)


def spellings(name: str, field: FieldInfo) -> list[str]:
    """The keys that set an option: its aliases, and then its own name."""
    alias = field.validation_alias
    aliases = alias.choices if isinstance(alias, AliasChoices) else [alias]
    return [key for key in [*aliases, name] if isinstance(key, str)]


def field_name(model: type[Options], key: str) -> str:
    """The name of the option that ``key`` sets. An unknown key is returned as it is."""
    for name, field in model.model_fields.items():
        if key in spellings(name, field):
            return name
    return key


def stored_options(options: Options, *, only_changed: bool = False) -> dict[str, Any]:
    """The options as JSON data, from which their class makes them again."""
    try:
        return options.model_dump(mode="json", round_trip=True, exclude_defaults=only_changed)
    except ValueError:  # pydantic can neither write an array nor compare it with a default
        pass
    stored: dict[str, Any] = {}
    for name in type(options).model_fields:
        if name in options.model_fields_set or not only_changed:
            stored |= _stored_option(options, name, only_changed)
    return stored


def _stored_option(options: Options, name: str, only_changed: bool) -> dict[str, Any]:
    """One option under its key. A serializer of the plugin's own comes first."""
    for exclude_defaults in (only_changed, False):
        try:
            return options.model_dump(mode="json", round_trip=True, include={name}, exclude_defaults=exclude_defaults)
        except ValueError:
            continue
    value = getattr(options, name)
    annotation = type(options).model_fields[name].annotation
    if isinstance(value, np.ndarray) and arrays.is_array_type(annotation) and arrays.survives_as_list(value):
        return {name: value.tolist()}
    try:
        dumped = options.model_dump(round_trip=True, include={name})
        return TypeAdapter(Any).dump_python(arrays.replace_within(dumped, arrays.array_to_table), mode="json")
    except ValueError:
        raise InputError(
            f"{options.subject()}: {name} cannot be stored with the results, got {_quote(value)}. "
            "Use numbers, text, lists, tables or arrays, or give the option a pydantic serializer."
        ) from None


class Plugin(Options, ABC):
    """``name`` selects the plugin. Raising ``version`` makes stored trials that used it stale."""

    kind: ClassVar[str]
    name: ClassVar[str]
    version: ClassVar[str] = ""

    @classmethod
    def subject(cls) -> str:
        return f"{cls.kind} {getattr(cls, 'name', cls.__name__)!r}"

    def self_contained(self, folder: Path) -> "Plugin":
        """What a scenario stores and sends to workers: with any file, relative to ``folder``, read in."""
        return self
