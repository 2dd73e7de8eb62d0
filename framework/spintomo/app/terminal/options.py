"""Options that several commands share, and the parsing of KEY=VALUE settings."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from spintomo.support.errors import InputError

ESTIMATOR_FLAGS = ("k_max", "hemisphere", "damping")  # options of an estimator that need no --option


def option(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Out = Annotated[Path | None, option("DIR", "Results folder; results/NAME by default.")]
Figures = Annotated[str | None, option("pdf|svg|png", "Also write each figure for a paper, with its numbers.")]
KMax = Annotated[int | None, option("K", "Highest degree; by default what the axes support.")]
SigmaN = Annotated[str, option("S", "Counting noise on each population, in atoms; with its error, as in 11+-1.1.")]
SigmaOmega = Annotated[str, option("RAD", "Pointing noise.")]
SigmaPhi = Annotated[str, option("RAD", "Azimuth noise.")]
PhaseNoise = Annotated[str, option("RAD", "The paper's phase noise, which makes the azimuth noise depend on phi.")]
NoiseFile = Annotated[Path | None, option("FILE", "The noise.toml of a calibration; other flags add to it.", "--noise")]
Effects = Annotated[
    list[str] | None,
    option("NAME[:KEY=VALUE,...]", "A further effect, as in misread:up=0.01,down=0.03+-0.005.", "--effect"),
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

    return {key: value(text) for key, text in pairs(flag, items, lambda key: key.replace("-", "_")).items()}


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
