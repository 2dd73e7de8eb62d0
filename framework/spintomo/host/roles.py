"""What some built-in plugins do for the core, beyond their contracts.

The core finds them by these roles, and never by their names. The roles are not part of the public interface.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.moments.claim import Quantity
from spintomo.moments.claims_in_words import Wording
from spintomo.tomography.geometry import Plane


class ProjectsOntoStates(ABC):
    """The estimator that does what `nearest_state` does, so that a bootstrap can repeat it."""

    @classmethod
    @abstractmethod
    def options_for_projecting(cls, linear: Estimate) -> dict[str, Any]:
        """Those with which it gives the nearest state to this estimate."""


class NeedsNoSymmetry(ABC):
    """An estimator to recommend for shots that reject one symmetric spin."""

    @classmethod
    @abstractmethod
    def seconds_for_shots(cls, shots: Shots, noise: Noise) -> float:
        """Raises `InputError` for shots that it would refuse."""


@dataclass(frozen=True, kw_only=True)
class ScoredLayout:
    """``hemisphere`` is the side of the ``plane`` that holds the expected state, if one does."""

    axes: int
    plane: Plane | None
    k_max: int
    is_invertible: bool
    is_blurred: bool
    hemisphere: str | None


class SuitsSomeLayouts(ABC):
    """A linear estimator whose options a score must set. Any other is scored with its default ones."""

    @classmethod
    @abstractmethod
    def options_to_score(cls, layout: ScoredLayout) -> dict[str, dict[str, Any]]:
        """By label, each set of options that is worth predicting; none if the layout does not suit it."""


@dataclass(frozen=True, kw_only=True)
class DesignedLayout:
    """What a standard layout must match, to stand beside a designed one."""

    axes: int
    plane: Plane | None
    could_leave_the_plane: bool = False
    needs_every_axis: bool = False

    @property
    def is_on_the_equator(self) -> bool:
        return self.plane is not None and self.plane.is_equator


class StandardLayout(ABC):
    """A layout with which designed ones are compared."""

    @classmethod
    @abstractmethod
    def options_to_compare(cls, designed: DesignedLayout) -> dict[str, Any] | None:
        """None if it is no alternative to that layout."""


class TestsOneValue(ABC):
    """A witness that searches for its value, and is much faster if it is only asked whether it reaches one."""

    @abstractmethod
    def testing_only(self, value: float) -> Any:
        """The same witness, whose lower bound reaches ``value`` exactly if the full one's does."""


class HasItsOwnWords:
    """A witness whose claim is said in the terms of its physics. Any other is said by its name and value."""

    _wording: ClassVar[Wording]


class BoundsAQuantity:
    """A witness whose interval bounds a quantity that a physical estimate also has."""

    quantity: ClassVar[Quantity]
