"""A noise as JSON data, wherever one is stored."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ..model.noise import Noise


def noise_to_json(noise: Noise) -> dict[str, Any]:
    return asdict(noise)


def noise_from_json(stored: Mapping[str, Any]) -> Noise:
    """A noise that is left out is off."""
    return Noise(**stored)
