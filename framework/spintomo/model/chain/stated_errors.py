"""Carrying the errors of a stated noise into any figure.

The errors become independent shifts: one for each value on its own, and one along each principal
direction of those that are correlated. The changes that the shifts make in a figure add in quadrature.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spintomo.model.correlations import correlated_names, correlation_matrix
from spintomo.model.noise import LARGEST, Noise
from spintomo.support.errors import InputError

_NO_VARIANCE = 1e-14  # an eigenvalue of the correlations that is only rounding


@dataclass(frozen=True)
class Setting:
    """A field of the noise, or an option of the effect with this index."""

    option: str
    effect: int | None = None

    def name_in(self, noise: Noise) -> str:
        return self.option if self.effect is None else f"{noise.effects[self.effect].name}.{self.option}"

    def value_in(self, noise: Noise) -> float:
        return getattr(noise if self.effect is None else noise.effects[self.effect], self.option)

    def range_in(self, noise: Noise) -> tuple[float, float]:
        if self.effect is None:
            return 0.0, LARGEST[self.option]
        return noise.effects[self.effect].range_of(self.option)


Shift = Mapping[Setting, float]  # what is added to each setting


def with_values(noise: Noise, values: Mapping[Setting, float]) -> Noise:
    """Each value stops at the end of its range. An effect may still refuse their combination."""
    fields: dict[str, Any] = {}
    changed: dict[int, dict[str, float]] = {}
    for setting, value in values.items():
        low, high = setting.range_in(noise)
        owner = fields if setting.effect is None else changed.setdefault(setting.effect, {})
        owner[setting.option] = float(min(max(value, low), high))
    effects = list(noise.effects)
    for index, options in changed.items():
        effects[index] = type(effects[index])(**(dict(effects[index]) | options))
    return replace(noise, **fields, effects=effects)


def shifted(noise: Noise, shift: Shift, steps: float) -> Noise:
    return with_values(noise, {setting: setting.value_in(noise) + steps * size for setting, size in shift.items()})


def _stated_errors(noise: Noise) -> Iterator[tuple[Setting, float]]:
    for name, error in noise.errors.items():
        yield Setting(name), error
    for index, effect in enumerate(noise.effects):
        for name, error in effect.errors.items():
            yield Setting(name, index), error


def independent_shifts(noise: Noise) -> list[Shift]:
    """Each is of one standard error. Of two effects with one name, the correlations concern the first."""
    names = correlated_names(noise.correlations)
    shifts: list[Shift] = []
    correlated: dict[str, tuple[Setting, float]] = {}
    for setting, error in _stated_errors(noise):
        name = setting.name_in(noise)
        if name in names and name not in correlated:
            correlated[name] = setting, error
        else:
            shifts.append({setting: error})
    if not correlated:
        return shifts

    variances, directions = np.linalg.eigh(correlation_matrix(noise.correlations, list(correlated)))
    for variance, direction in zip(variances, directions.T):
        if variance > _NO_VARIANCE:
            sizes = np.sqrt(variance) * direction
            shifts.append({setting: size * error for size, (setting, error) in zip(sizes, correlated.values())})
    return shifts


def shifted_noises(noise: Noise, steps: float = 1.0) -> list[list[Noise]]:
    """For each independent error: the noise moved by it one way and the other, as far as it may be."""
    found = []
    for shift in independent_shifts(noise):
        sides = []
        for sign in (1, -1):
            try:
                sides.append(shifted(noise, shift, sign * steps))
            except InputError:
                continue
        if not sides:
            raise InputError("An error of an effect reaches beyond the range of its option on both sides. Check it.")
        found.append(sorted(sides, key=lambda side: -_share_taken(noise, side, shift, steps)))
    return found


def _share_taken(noise: Noise, side: Noise, shift: Shift, steps: float) -> float:
    """How much of a shift the ranges allowed. The fuller side comes first, for those who use only one."""
    shares = [
        abs((each.value_in(side) - each.value_in(noise)) / (steps * size)) for each, size in shift.items() if size
    ]
    return round(min(shares, default=1.0), 3)


def miscalibrated(noise: Noise, rng: np.random.Generator) -> Noise:
    """Return the true ``noise`` as a calibration might state it, with each value off by a draw from its error.

    The randomness comes from ``rng``.
    """
    for shift in independent_shifts(noise):
        try:
            noise = shifted(noise, shift, rng.standard_normal())
        except InputError:  # no calibration states what is out of range
            continue
    return noise
