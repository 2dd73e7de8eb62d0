"""The noise that the flags state."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from spintomo.support.errors import InputError
from spintomo.support.notes import argument

from .options import named, option
from .output import registry

if TYPE_CHECKING:
    from spintomo.model.effects.contract import Effect
    from spintomo.model.noise import Noise

_PLUS_MINUS = re.compile(r"\+/?-|±")


def value_and_error(flag: str, text: str) -> tuple[float, float]:
    """From 11 or 11+-1.1."""
    value, *errors = _PLUS_MINUS.split(text)
    try:
        (error,) = errors or ["0"]
        return float(value), float(error)
    except ValueError:
        raise InputError(f"{flag} takes a number, or one with its error as in 11+-1.1, got {text!r}.") from None


def effect_from(text: str) -> "Effect":
    from spintomo.model.effects.contract import Effect

    name, options = named("--effect", text)
    errors: dict[str, Any] = {}
    for key, value in options.items():
        if isinstance(value, str) and _PLUS_MINUS.search(value):
            options[key], errors[key] = value_and_error(f"--effect {name}: {key}", value)
    if errors:
        options["errors"] = errors
    return registry().create(Effect, name, options)


def _on_top_of_file(noise_file: Path, flagged: "Noise") -> "Noise":
    from spintomo.io.formats.noise import read_noise
    from spintomo.model.noise import stated_fields

    stored = read_noise(noise_file)
    fields: dict[str, Any] = stated_fields(flagged)
    for name in fields.keys() & stated_fields(stored).keys():
        raise InputError(argument(name) + f" is given both by its flag and in {noise_file}. Leave one out.")
    errors = {**stored.errors, **flagged.errors}
    return replace(stored, **fields, errors=errors, effects=[*stored.effects, *flagged.effects])


@dataclass(frozen=True)
class NoiseFlags:
    """One field for each flag. A command gets them all through `with_groups_of_flags`."""

    sigma_n: Annotated[
        str, option("S", "The detection noise on each population, in atoms rms. Add its error as in 11+-1.1.")
    ] = "0"
    sigma_omega: Annotated[str, option("RAD", "The rms pointing error of the measurement axis, in radians.")] = "0"
    sigma_phi: Annotated[str, option("RAD", "The rms error of the azimuth of the measurement axis, in radians.")] = "0"
    phase_noise: Annotated[
        str,
        option("RAD", "The rms phase noise of the pulses, in radians. It causes an azimuth noise that depends on phi."),
    ] = "0"
    noise_file: Annotated[
        Path | None, option("FILE", "The noise.toml of a calibration; other flags add to it.", "--noise")
    ] = None

    def stated(self, effects: list[str] | None = None) -> "Noise":
        """The flags add to what the file states."""
        from spintomo.model.noise import Noise

        values: dict[str, Any] = {}
        errors = {}
        for name in ("sigma_n", "sigma_omega", "sigma_phi", "phase_noise"):
            values[name], errors[name] = value_and_error(argument(name).with_flags, getattr(self, name))
        flagged = Noise(**values, errors=errors, effects=[effect_from(text) for text in effects or ()])
        return flagged if self.noise_file is None else _on_top_of_file(self.noise_file, flagged)
