import numpy as np
from pydantic import Field

from spintomo.plugin import check_matrix, jx_eigenvectors, kravchuk_functions, on_enough_levels

from ._oriented import OrientedState

_REACH = 7.5  # standard deviations after which a Gaussian is below 1e-12
_EMPTY_LEVEL = 1e-15  # an amplitude that is lost in rounding
_NO_DEPHASING = 1e-8  # an rms phase whose effect, its square, is lost in rounding
_LEVELS_PER_VARIANCE = 16  # of the wide axis, over j/2: the populations fall by e in half a level for each


class OneAxisTwisted(OrientedState):
    """exp(-i twist Jx^2) |j, j>, then rotated about x by a Gaussian angle of rms dephasing."""

    name = "one-axis-twisted"

    twist: float = Field(description="the product chi t")
    dephasing: float = Field(0.0, ge=0, le=100, description="rms of the random rotation about x, in radians")

    def around_z(self, j: float) -> np.ndarray:
        check_matrix(round(2 * j), "Such strong twisting")
        (along_x,) = jx_eigenvectors(j, slice(1))  # |j, j> in the eigenbasis of Jx, where both steps only change phases
        occupied = np.flatnonzero(along_x > _EMPTY_LEVEL)
        occupied = occupied[occupied <= j]
        basis = jx_eigenvectors(j, slice(occupied[0], occupied[-1] + 1))
        m = j - occupied
        coherent = along_x[occupied] * np.where(m > 0, 1.0, 0.5)  # m = 0 is its own mirror image
        twisted, dephased = self._phases_along_x(j, m)
        kets = (coherent * twisted)[:, None] * dephased
        mirrored = (coherent * twisted)[:, None] * dephased.conj()  # on the eigenvectors of -m
        # The eigenvectors of m and -m differ in the sign of the odd levels. Real products take half the time.
        factor = np.empty((basis.shape[1], kets.shape[1]), complex)
        factor[::2] = (np.ascontiguousarray(basis[:, ::2]).T @ (kets + mirrored).view(float)).view(complex)
        factor[1::2] = (np.ascontiguousarray(basis[:, 1::2]).T @ (kets - mirrored).view(float)).view(complex)
        return factor

    def on_few_levels(self, j: float) -> np.ndarray | None:
        def amplitudes_on(levels: int) -> np.ndarray:
            # The sum over the eigenvectors of Jx is smooth, so that every few of them give it exactly.
            highest_frequency = (2 * np.sqrt(2 * levels) + 2 * _REACH) / np.sqrt(j)
            stride = max(1, int(2 * np.pi / highest_frequency))
            reach = min(_REACH * np.sqrt(1.2 * j), j)
            x = np.arange(int(j - reach), j + reach, stride)
            basis = kravchuk_functions(round(2 * j), np.pi / 2, x, levels)
            twisted, dephased = self._phases_along_x(j, j - x)
            kets = (stride * basis[0] * twisted)[:, None] * dephased
            signs = (-1.0) ** np.arange(levels)  # the rotation from x back to z
            return signs[:, None] * (basis @ kets.view(float)).view(complex)

        wide_variance = 2 + (2 * j * self.twist) ** 2 + 2 * j * self.dephasing**2
        return on_enough_levels(round(2 * j), amplitudes_on, _LEVELS_PER_VARIANCE * wide_variance)

    def _phases_along_x(self, j: float, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """On these eigenvectors of Jx: the twist as [m], and each rotation times its weight's root as [m, ket]."""
        widest_coherence = min(2 * j, _REACH * np.sqrt(2 * j))  # the largest m - m' that matters
        angles, weights = self._rotations(widest_coherence)
        return np.exp(-1j * self.twist * m**2), np.exp(-1j * np.outer(m, angles)) * np.sqrt(weights)

    def _rotations(self, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
        """Equally spaced angles, and weights that average exp(i n angle) exactly for n <= bandwidth."""
        if self.dephasing * bandwidth < _NO_DEPHASING:
            return np.zeros(1), np.ones(1)
        angles_in_a_turn = int(np.ceil(bandwidth + _REACH / self.dephasing + 1))
        step = 2 * np.pi / angles_in_a_turn
        count = int(_REACH * self.dephasing / step) + 1
        index = np.arange(-count, count + 1)
        gaussian = np.exp(-0.5 * (index * step / self.dephasing) ** 2)
        # Angles that differ by whole turns are one rotation.
        _, first, rotation = np.unique(index % angles_in_a_turn, return_index=True, return_inverse=True)
        weights = np.bincount(rotation, gaussian)
        return index[first] * step, weights / weights.sum()
