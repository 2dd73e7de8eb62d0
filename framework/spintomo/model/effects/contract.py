"""An effect sits at one stage of a shot: the atom number, the true axis, each atom, or the counts.

It can say three things: how to `draw` it, its `response` (the chance of what is seen, given what
was), and its `moments`. Only the draw is required. Whoever needs more names the effect that lacks it.
"""

import json
import numbers
from abc import abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from spintomo.support.errors import unknown
from spintomo.support.options import Plugin, stored_options

from .true_axes import TrueAxes

Stage = Literal["atom-number", "axis", "atoms", "counts"]
STAGES: tuple[Stage, ...] = ("atom-number", "axis", "atoms", "counts")
_INSIDE_A_LIMIT = 1e-6  # by which a value stays clear of a limit that is itself excluded
_PROBED_AXES = 50  # on a spiral from pole to pole
_PROBED_AZIMUTHS = 40.0  # radians that it winds through


@dataclass(frozen=True)
class Fittable:
    """A Fittable names options that a calibration fits together. If it cannot, it tells the user what ``to_measure``.

    An error above ``useless_error`` counts as no result; it is relative for a value above one.
    If they are ``rms`` values, their squares are fitted, which is also sound at zero.
    """

    options: tuple[str, ...]
    to_measure: str = "more pulse areas and atom numbers"
    useless_error: float = np.inf
    rms: bool = False


class Effect(Plugin):
    """An Effect is one imperfection of the apparatus. Derive from `CountEffect`, `AxisEffect` or `AtomNumberEffect`.

    ``fittable`` lists what `calibrate` fits, the most important first; by default every real option.
    If it ``follows_time``, simulated shots get a ``time``.
    """

    kind = "effect"
    stage: ClassVar[Stage]
    fittable: ClassVar[tuple[Fittable, ...] | None] = None
    follows_time: ClassVar[bool] = False

    errors: dict[str, float] = Field(default_factory=dict, description="standard errors of the other options, by name")

    @model_validator(mode="after")
    def _errors_belong_to_numbers(self) -> Self:
        numeric = [name for name, value in self if isinstance(value, numbers.Real) and not isinstance(value, bool)]
        for name, error in self.errors.items():
            if name not in numeric:
                raise ValueError(f"errors: {unknown('numeric option', name, numeric)}")
            if error < 0:
                raise ValueError(f"The error of {name} must not be negative, got {error:g}.")
        return self

    def __hash__(self) -> int:
        return hash((self.name, json.dumps(stored_options(self), sort_keys=True)))

    @classmethod
    @lru_cache(maxsize=256)  # a calibration asks at every step
    def range_of(cls, option: str) -> tuple[float, float]:
        """Return the least and the greatest value of a numeric ``option``."""
        low, high = -np.inf, np.inf
        for limit in cls.model_fields[option].metadata:
            low = max(low, getattr(limit, "ge", -np.inf), getattr(limit, "gt", -np.inf) + _INSIDE_A_LIMIT)
            high = min(high, getattr(limit, "le", np.inf), getattr(limit, "lt", np.inf) - _INSIDE_A_LIMIT)
        return low, high

    def gives(self, method: Literal["response", "moments"]) -> bool:
        """Return whether the effect implements this optional ``method``."""
        own = getattr(type(self), method, None)
        return own is not None and not getattr(own, "is_placeholder", False)


def _placeholder(method: Any) -> Any:
    method.is_placeholder = True
    return method


class AtomNumberEffect(Effect):
    """An AtomNumberEffect changes the number of atoms with which the state is prepared."""

    stage = "atom-number"

    @abstractmethod
    def draw(self, atoms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return each shot's whole number of atoms, at least one, given the ``atoms`` that it would have had."""

    @_placeholder
    def response(self, atoms: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the atom numbers that can result from so many ``atoms``, and their probabilities."""
        raise NotImplementedError


class AxisEffect(Effect):
    """An AxisEffect turns the axis that is really measured away from the one that was set."""

    stage = "axis"

    @abstractmethod
    def draw(
        self, theta: np.ndarray, phi: np.ndarray, atoms: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each shot's true theta and phi. The shots come in the order in which they are taken."""

    @_placeholder
    def response(self, axes: TrueAxes) -> TrueAxes:
        """Return the centres and the scatter of the ``axes`` after this effect."""
        raise NotImplementedError


def scatters_theta(effect: Effect) -> bool:
    """Whether its response has a ``sigma_theta``, which only some consumers can take."""
    if not isinstance(effect, AxisEffect) or not effect.gives("response"):
        return False
    share = np.linspace(0, 1, _PROBED_AXES)
    probe = TrueAxes(np.pi * share, _PROBED_AZIMUTHS * share, np.geomspace(1, 1e6, share.size), progress=share)
    return bool(np.any(effect.response(probe).sigma_theta))


@dataclass(frozen=True, eq=False)
class CountMoments:
    """CountMoments holds the means, variances and covariance of the measured populations, given the true ones."""

    up: ArrayLike
    down: ArrayLike
    up_variance: ArrayLike = 0.0
    down_variance: ArrayLike = 0.0
    covariance: ArrayLike = 0.0


class CountEffect(Effect):
    """A CountEffect changes the two measured populations. All the arrays of its methods broadcast.

    At the ``stage`` "atoms" it acts on each atom, and whole numbers stay whole. At "counts" it acts on
    the totals, and gives real numbers. If it ``is_gaussian`` there, its moments stand for its response.
    """

    stage: ClassVar[Stage] = "counts"
    is_gaussian: ClassVar[bool] = False

    @abstractmethod
    def draw(self, up: np.ndarray, down: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return each shot's measured populations, given the true ones ``up`` and ``down``."""

    @_placeholder
    def response(self, seen_up: np.ndarray, seen_down: np.ndarray, up: np.ndarray, down: np.ndarray) -> np.ndarray:
        """Return the probability of the measured populations, given the true ones; at the stage
        "counts", its density.
        """
        raise NotImplementedError

    @_placeholder
    def moments(self, up: np.ndarray, down: np.ndarray) -> CountMoments:
        """Return the `CountMoments` of the measured populations. They must be smooth in real ``up`` and ``down``."""
        raise NotImplementedError
