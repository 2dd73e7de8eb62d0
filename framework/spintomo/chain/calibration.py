"""Carrying the errors of a stated noise into any figure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..model.noise import LARGEST, Noise


@dataclass(frozen=True)
class _UncertainValue:
    """A field of the noise, or an option of the effect with this index."""

    name: str
    error: float
    effect: int | None = None

    def moved(self, noise: Noise, steps: float) -> Noise:
        """By so many standard errors. An effect refuses a value beyond its range."""
        if self.effect is None:
            value = np.clip(getattr(noise, self.name) + steps * self.error, 0, LARGEST[self.name])
            return replace(noise, **{self.name: float(value)})  # type: ignore[arg-type]
        effects = list(noise.effects)
        options = dict(effects[self.effect])
        options[self.name] += steps * self.error
        effects[self.effect] = type(effects[self.effect])(**options)
        return replace(noise, effects=effects)


def _uncertain_values(noise: Noise) -> Iterator[_UncertainValue]:
    for name, error in noise.errors.items():
        yield _UncertainValue(name, error)
    for index, effect in enumerate(noise.effects):
        for name, error in effect.errors.items():
            yield _UncertainValue(name, error, index)


def shifted_noises(noise: Noise, steps: float = 1.0) -> list[list[Noise]]:
    """For each value that has an error: the noise with it raised and with it lowered, as far as it may be."""
    found = []
    for value in _uncertain_values(noise):
        sides = []
        for sign in (1, -1):
            try:
                sides.append(value.moved(noise, sign * steps))
            except InputError:
                continue
        if not sides:
            raise InputError("An error of an effect reaches beyond the range of its option on both sides. Check it.")
        found.append(sides)
    return found


def miscalibrated(noise: Noise, rng: np.random.Generator) -> Noise:
    """What a calibration might state of this true noise: each value is off by a draw from its error."""
    for value in _uncertain_values(noise):
        try:
            noise = value.moved(noise, rng.standard_normal())
        except InputError:  # no calibration states what is out of range
            continue
    return noise
