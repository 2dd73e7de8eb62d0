"""Correlations between the errors of a noise. A value is named as "sigma_n", or as "detector.gain_up"."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from spintomo.support.errors import InputError, unknown

from .effects.contract import Effect
from .values import number

Correlations = Mapping[str, Mapping[str, float]]
_ROUNDING = 1e-6  # by which an eigenvalue of saved correlations may be negative


def correlated_names(correlations: Correlations) -> list[str]:
    partners = [name for row in correlations.values() for name in row]
    return list(dict.fromkeys([*correlations, *partners]))


def correlation_matrix(correlations: Correlations, names: Sequence[str]) -> np.ndarray:
    """Of the values with these names. A pair that is not listed is independent."""
    matrix = np.eye(len(names))
    for row, name in enumerate(names):
        for partner, correlation in correlations.get(name, {}).items():
            if partner in names:
                column = names.index(partner)
                matrix[row, column] = matrix[column, row] = correlation
    return matrix


def _check_name(name: str, fields: Collection[str], effects: Sequence[Effect]) -> None:
    """An effect may be absent: leaving one out of a noise leaves the correlations of the others as they are."""
    effect_name, _, option = str(name).rpartition(".")
    if not effect_name and name not in fields:
        raise InputError(f"correlations: {unknown('noise', name, fields)} Name an effect's option as effect.option.")
    for effect in effects:
        if effect.name == effect_name and option not in type(effect).model_fields:
            raise InputError(f"correlations: {unknown(f'option of {effect_name}', option, type(effect).model_fields)}")


def checked_correlations(
    correlations: object, fields: Collection[str], effects: Sequence[Effect]
) -> dict[str, dict[str, float]]:
    if not isinstance(correlations, Mapping) or not all(isinstance(row, Mapping) for row in correlations.values()):
        example = '{"misread.up": {"misread.down": -0.3}}'
        raise InputError(f"correlations must map names to names and numbers, as in {example}, got {correlations!r}.")
    checked: dict[str, dict[str, float]] = {}
    for name, row in correlations.items():
        for partner, correlation in row.items():
            if partner == name or name in checked.get(partner, {}):
                raise InputError(f"correlations: give the pair {name} and {partner} once, and of two different values.")
            label = f"The correlation of {name} and {partner}"
            checked.setdefault(name, {})[partner] = number(label, correlation, -1, 1)
    names = correlated_names(checked)
    for name in names:
        _check_name(name, fields, effects)
    if names and np.linalg.eigvalsh(correlation_matrix(checked, names))[0] < -_ROUNDING:
        raise InputError("These correlations contradict each other: their matrix is not positive. Keep all digits.")
    return checked
