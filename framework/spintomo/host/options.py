"""Typed, validated options, with errors worded for the person who typed them."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..errors import InputError, unknown
from ..limits import MAX_DEGREE

Degree = Annotated[int, Field(ge=0, le=MAX_DEGREE)]


class Options(BaseModel):
    """Immutable settings. An unknown or invalid one raises `InputError`."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **options: Any) -> None:
        try:
            super().__init__(**options)
        except ValidationError as error:
            problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
            sentences = dict.fromkeys(self._explain(problem) for problem in problems)
            raise InputError(f"{self.subject()}: {' '.join(sentences)}") from None

    @classmethod
    def subject(cls) -> str:
        """What to call this in a message."""
        return cls.__name__.lower()

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        name = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            return unknown("key", name, cls.model_fields)
        if problem["type"] == "missing":
            field = cls.model_fields.get(name)
            return f"{name} is required{f' ({field.description})' if field and field.description else ''}."
        if problem["type"] == "value_error":
            return str(problem["ctx"]["error"])
        received = repr(problem["input"])
        rule = problem["msg"].replace("Input should", "must", 1)
        return f"{name} {rule}, got {received if len(received) < 60 else received[:57] + '...'}."
