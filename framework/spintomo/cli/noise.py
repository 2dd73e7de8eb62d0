"""The noise that the flags state."""

import re
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .options import named
from .output import registry

if TYPE_CHECKING:
    from ..effects.contract import Effect
    from ..model.noise import Noise

_PLUS_MINUS = re.compile(r"\+/?-|±")


def value_and_error(flag: str, text: str) -> tuple[float, float]:
    """From 11 or 11+-1.1."""
    value, *errors = _PLUS_MINUS.split(text)
    try:
        (error,) = errors or ["0"]
        return float(value), float(error)
    except ValueError:
        raise InputError(f"{flag} takes a number, or one with its error as in 11+-1.1, got {text!r}.") from None


def _effect(text: str) -> "Effect":
    from ..effects.contract import Effect

    name, options = named("--effect", text)
    errors: dict[str, Any] = {}
    for key, value in options.items():
        if isinstance(value, str) and _PLUS_MINUS.search(value):
            options[key], errors[key] = value_and_error(f"--effect {name}: {key}", value)
    if errors:
        options["errors"] = errors
    return registry().create(Effect, name, options)


def stated_noise(
    sigma_n: str, sigma_omega: str, sigma_phi: str, phase_noise: str, effects: list[str] | None
) -> "Noise":
    from ..model.noise import Noise

    texts = {"sigma_n": sigma_n, "sigma_omega": sigma_omega, "sigma_phi": sigma_phi, "phase_noise": phase_noise}
    values = {}
    errors = {}
    for name, text in texts.items():
        values[name], errors[name] = value_and_error(name, text)
    return Noise(**values, errors=errors, effects=[_effect(text) for text in effects or ()])
