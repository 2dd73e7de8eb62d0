"""Carrying the errors of a stated noise into any figure."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..model.noise import LARGEST, Noise

Shift = Callable[[float], Noise]  # the noise with one value moved by so many of its standard errors


def _uncertain_values(noise: Noise) -> Iterator[Shift]:
    for name, error in noise.errors.items():

        def shift_field(steps: float, name: str = name, error: float = error) -> Noise:
            return replace(noise, **{name: float(np.clip(getattr(noise, name) + steps * error, 0, LARGEST[name]))})  # type: ignore[arg-type]

        yield shift_field
    for index, effect in enumerate(noise.effects):
        for name, error in effect.errors.items():

            def shift_effect(steps: float, index: int = index, name: str = name, error: float = error) -> Noise:
                effects = list(noise.effects)
                options = dict(effects[index])
                options[name] += steps * error
                effects[index] = type(effects[index])(**options)
                return replace(noise, effects=effects)

            yield shift_effect


def shifted_noises(noise: Noise, steps: float = 1.0) -> list[list[Noise]]:
    """For each value that has an error: the noise with it raised and with it lowered, as far as it may be."""
    found = []
    for shift in _uncertain_values(noise):
        sides = []
        for sign in (1, -1):
            try:
                sides.append(shift(sign * steps))
            except InputError:  # beyond the range of that option
                continue
        if not sides:
            raise InputError("An error of an effect reaches beyond the range of its option on both sides. Check it.")
        found.append(sides)
    return found
