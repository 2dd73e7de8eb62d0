"""Options that several commands share, and the parsing of KEY=VALUE settings."""

import functools
import inspect
import tomllib
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from spintomo.support.errors import InputError

ESTIMATOR_FLAGS = ("k_max", "hemisphere", "damping")  # options of an estimator that need no --option


def option(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Out = Annotated[Path | None, option("DIR", "The folder for the report and the results; results/NAME by default.")]
Figures = Annotated[
    str | None, option("pdf|svg|png", "Also write each plot in this format for a paper, with its numbers as CSV.")
]
Verbose = Annotated[bool, option(None, "After the answer, print every test, table and note.", "--verbose")]
KMax = Annotated[int | None, option("K", "The highest multipole degree; by default the highest that the axes resolve.")]
Effects = Annotated[
    list[str] | None,
    option(
        "NAME[:KEY=VALUE,...]",
        "A further imperfection of the apparatus, as in misread:up=0.01,down=0.03+-0.005.",
        "--effect",
    ),
]


def given_twice(what: str, one: str, other: str) -> InputError:
    return InputError(f"{what} is given twice, as {one!r} and as {other!r}. Give it once.")


class CommandWithoutRepeats(typer.core.TyperCommand):
    """Refuses two values for a flag that takes one, of which the last would otherwise win in silence."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        takes_one = {flag for parameter in self.params if _takes_one_value(parameter) for flag in parameter.opts}
        values: dict[str, str] = {}
        for word, next_word in zip(args, [*args[1:], ""]):
            flag, equals, attached = word.partition("=")
            value = attached if equals else next_word
            if flag in takes_one and values.setdefault(flag, value) != value:
                raise given_twice(flag, values[flag], value)
        return super().parse_args(ctx, args)


def _takes_one_value(parameter: Any) -> bool:
    return parameter.param_type_name == "option" and not parameter.multiple and not parameter.is_flag


def pairs(flag: str, items: list[str] | None, spelt: Callable[[str], str] = str) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise InputError(f"{flag} takes KEY=VALUE, got {item!r}.")
        key = spelt(key)
        if found.setdefault(key, value) != value:
            raise given_twice(f"In {flag}, {key}", found[key], value)
    return found


def settings(flag: str, items: list[str] | None) -> dict[str, Any]:
    """KEY=VALUE items, with each value read as in a scenario file, or else as text."""

    def value(text: str) -> Any:
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            return text

    def spelt(key: str) -> str:
        """In a dotted key, the names of plugins before the option keep their hyphens."""
        names, dot, last = key.rpartition(".")
        return names + dot + last.replace("-", "_")

    return {key: value(text) for key, text in pairs(flag, items, spelt).items()}


def named(flag: str, text: str) -> tuple[str, dict[str, Any]]:
    """A plugin with its options, from NAME or NAME:KEY=VALUE,KEY=VALUE."""
    name, _, rest = text.partition(":")
    return name.strip(), settings(flag, rest.split(",") if rest else None)


def atom_range(text: str | None) -> tuple[float | None, float | None] | None:
    """From MIN:MAX, of which either may be left out."""
    if text is None:
        return None
    try:
        low, high = (float(part) if part.strip() else None for part in text.split(":"))
    except ValueError:
        raise InputError(f"--atoms takes MIN:MAX, as in 1100:1400 or 1100:, got {text!r}.") from None
    return low, high


def with_groups_of_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a data class of flags as one argument. typer sees a flag for each of its fields."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {each.name: each.annotation for each in parameters if is_dataclass(each.annotation)}
    shown = [each for each in parameters if each.name not in groups]
    for group in groups.values():
        for field in fields(group):
            keyword = inspect.Parameter.KEYWORD_ONLY
            shown.append(inspect.Parameter(field.name, keyword, default=field.default, annotation=field.type))

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{field.name: arguments.pop(field.name) for field in fields(group)})
        command(**arguments)

    run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return run
