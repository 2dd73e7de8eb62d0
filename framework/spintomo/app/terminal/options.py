"""Options that several commands share, and the parsing of KEY=VALUE settings."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from spintomo.support.errors import InputError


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


def pairs(flag: str, items: list[str] | None) -> dict[str, str]:
    for item in items or ():
        if "=" not in item:
            raise InputError(f"{flag} takes KEY=VALUE, got {item!r}.")
    return {key.strip(): value.strip() for key, _, value in (item.partition("=") for item in items or ())}


def settings(flag: str, items: list[str] | None) -> dict[str, Any]:
    """KEY=VALUE items, with each value read as in a scenario file, or else as text."""

    def value(text: str) -> Any:
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            return text

    return {key.replace("-", "_"): value(text) for key, text in pairs(flag, items).items()}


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
