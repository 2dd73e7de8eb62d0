"""The Wigner function of a localised state that is too fine for multipoles.

The map alpha = sqrt(2j + 1) sin(theta / 2) exp(i phi) keeps areas, and takes the Dicke levels to those of an
oscillator. W is then sqrt((2j + 1) / pi) times the parity around alpha, up to a relative error of order level / j.
"""

import numpy as np

from spintomo import kernels
from spintomo.model.values import angles, frame_along, unit_vectors

from .local_state import LocalState
from .matrices import to_bands

_RADII_AT_A_TIME = 4096
_DECIMALS = 13  # to which the points of one ring agree


def _radial_parts(state: LocalState, theta: np.ndarray) -> np.ndarray:
    """As [q, theta], with the factor of two for -q."""
    matrix = state.amplitudes @ state.amplitudes.conj().T
    radii = np.sqrt(state.two_j + 1) * np.sin(theta / 2)
    parts = kernels.radial_parts(to_bands(matrix, len(matrix)), radii)
    parts[1:] *= 2
    return np.sqrt((state.two_j + 1) / np.pi) * parts


def own_angles(state: LocalState, theta: np.ndarray, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of directions in the lab, in the frame in which the state lies around +z."""
    return angles(unit_vectors(theta, phi) @ frame_along(state.theta, state.phi).T)


def reach_of(state: LocalState) -> float:
    """The angle from its direction beyond which W vanishes."""
    return kernels.angular_reach(state.two_j, len(state.amplitudes))


def wigner_on_own_grid(state: LocalState, thetas: np.ndarray, phis: np.ndarray) -> np.ndarray:
    """On a product grid in the state's own frame."""
    waves = np.exp(1j * np.outer(np.arange(len(state.amplitudes)), phis))
    return (_radial_parts(state, thetas).T @ waves).real


def wigner_at(state: LocalState, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """At each of the points (theta, phi) in the lab."""
    polar, azimuth = own_angles(state, theta, phi)
    values = np.zeros(theta.size)
    inside = np.flatnonzero(polar < reach_of(state))
    rings, ring_of_point = np.unique(polar[inside].round(_DECIMALS), return_inverse=True)
    for start in range(0, rings.size, _RADII_AT_A_TIME):
        parts = _radial_parts(state, rings[start : start + _RADII_AT_A_TIME])
        is_own = ring_of_point // _RADII_AT_A_TIME == start // _RADII_AT_A_TIME
        points, ring = inside[is_own], ring_of_point[is_own] - start
        wave = np.exp(1j * azimuth[points])
        total = np.zeros(points.size, complex)
        for part in parts[::-1]:  # Horner's rule
            total = total * wave + part[ring]
        values[points] = total.real
    return values
