"""Which moments a set of axes determines, and how each axis weighs them."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from spintomo.model.effects.true_axes import axis_moments
from spintomo.tomography.axes import Axes
from spintomo.tomography.determination import lies_in, span_of
from spintomo.tomography.geometry import NEAR_PLANE, Plane, common_plane

from .tensors import IDENTITY, pack, square

_FLAT = 1e-4  # sine of the tilt out of a plane that is only the rounding of saved angles
_ROUNDING = 1e-12
_MOMENTS_IN_A_PLANE = 3
_KNOWN: "WeakKeyDictionary[Axes, AxisGeometry]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class AxisGeometry:
    """Along axis a, m has the mean ``first[a] . <J>`` and the mean square ``second[a] . pack(<J J>)``.

    Both are averaged over the scatter of the true axis. That scatter mixes the share ``isotropic[a]`` of
    <J^2> into the mean square, which ``second`` leaves out. The columns of ``mean_basis`` and
    ``second_basis`` span what the axes determine. ``normal`` is that of their ``plane``, or zero.

    The variances grow with the atom number, so a tilt that follows it determines no further second
    moment. The ``determining`` vectors are without it, and without any slight tilt out of the plane.
    """

    centres: np.ndarray  # [axis, 3]
    determining: np.ndarray
    first: np.ndarray
    second: np.ndarray
    isotropic: np.ndarray
    mean_basis: np.ndarray
    second_basis: np.ndarray
    plane: Plane | None
    normal: np.ndarray
    is_flat: bool

    @classmethod
    def of(cls, axes: Axes) -> "AxisGeometry":
        """It is worked out once for each set of axes."""
        if axes not in _KNOWN:
            _KNOWN[axes] = cls._worked_out(axes)
        return _KNOWN[axes]

    @classmethod
    def _worked_out(cls, axes: Axes) -> "AxisGeometry":
        """Axes near a plane have their means fitted as they are, but say nothing of the variance off it."""
        plane = common_plane(axes.vectors, NEAR_PLANE)
        normal = np.zeros(3) if plane is None else plane.frame[2]
        flattened = axes.vectors if plane is None else plane.flatten(axes.vectors)
        is_flat = bool(np.abs(axes.vectors @ normal).max() < _FLAT)
        centres = flattened if is_flat else axes.vectors
        determining = flattened
        if axes.at_mean_atoms is not None:
            determining = axes.at_mean_atoms if plane is None else plane.flatten(axes.at_mean_atoms)

        sigma_omega = np.sqrt(axes.total(np.square(axes.sigma_omega)) / axes.count)
        first, second = axis_moments(centres, axes.sigma_phi, sigma_omega, axes.polar_scatter)
        isotropic = sigma_omega**2 / 2
        return cls(
            centres=centres,
            determining=determining,
            first=first,
            second=pack(second) - isotropic[:, None] * IDENTITY,
            isotropic=isotropic,
            mean_basis=span_of(centres),
            second_basis=span_of(square(determining)),
            plane=plane,
            normal=normal,
            is_flat=is_flat,
        )

    @property
    def whole_second(self) -> np.ndarray:
        """The mean of n n^T over each true axis, packed."""
        return self.second + self.isotropic[:, None] * IDENTITY

    @property
    def tipping(self) -> np.ndarray:
        """The mean square part of each axis along the normal, where the noise of an angle tips it out of the plane."""
        if not self.is_flat:
            return np.zeros(len(self.second))
        share = self.second @ square(self.normal)
        return np.where(np.abs(share) > _ROUNDING, share, 0.0)

    @property
    def leak_of_unseen_spin(self) -> np.ndarray:
        """What a unit of mean square spin, along a direction that no axis has, adds to m^2 as the axes scatter."""
        if lies_in(self.second_basis, IDENTITY):
            return np.zeros(len(self.second))
        return self.isotropic + self.tipping

    @property
    def sees_whole_plane(self) -> bool:
        """Whether the axes lie in a plane and determine every second moment within it."""
        return self.plane is not None and self.second_basis.shape[1] == _MOMENTS_IN_A_PLANE
