"""What each imperfection costs: a prediction, made again without it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.noise import LARGEST, Noise

from .outlook import Answer, Outlook

ANGLE = "angle_uncertainty"
MEAN_SPIN_ERROR = "mean_spin_error"


class PredictedError(NamedTuple):
    """The part that shrinks with the shots, and the part that does not."""

    from_the_shots: float
    floor: float

    @property
    def total(self) -> float:
        return float(np.hypot(self.from_the_shots, self.floor))


def _without_key(table: Any, key: str) -> dict[str, float]:
    return {name: value for name, value in table.items() if name != key}


def without_each_imperfection(noise: Noise) -> dict[str, Noise]:
    """By names such as "sigma_n", "error of sigma_n", "detector" and "error of detector.gain_up"."""
    found = {}
    for name in LARGEST:
        exact = replace(noise, errors=_without_key(noise.errors, name))
        if getattr(noise, name):
            switched_off: dict[str, Any] = {name: 0.0}
            found[name] = replace(exact, **switched_off)
        if name in noise.errors:
            found[f"error of {name}"] = exact
    for index, effect in enumerate(noise.effects):
        before, after = noise.effects[:index], noise.effects[index + 1 :]
        is_a_repeat = any(other.name == effect.name for other in before)
        name = f"{effect.name} {index + 1}" if is_a_repeat else effect.name
        found[name] = replace(noise, effects=[*before, *after])
        for option in effect.errors:
            exact_effect = effect.model_copy(update={"errors": _without_key(effect.errors, option)})
            found[f"error of {name}.{option}"] = replace(noise, effects=[*before, exact_effect, *after])
    return found


def without_stated_errors(noise: Noise) -> Noise:
    effects = [effect.model_copy(update={"errors": {}}) for effect in noise.effects]
    return replace(noise, errors={}, effects=effects, correlations={})


def from_stated_errors(noise: Noise, printed_error: Callable[[Noise], float]) -> float:
    """What they add in quadrature to the error that an analysis prints for one run."""
    if not shifted_noises(noise):
        return 0.0
    return float(np.sqrt(max(printed_error(noise) ** 2 - printed_error(without_stated_errors(noise)) ** 2, 0)))


def outlook_for(answer: Answer, noise: Noise, predict: Callable[[Noise], PredictedError]) -> Outlook:
    predicted = predict(noise)
    budget = {name: predict(other).total for name, other in without_each_imperfection(noise).items()}
    return Outlook(answer, predicted.total, budget, predicted.floor)
