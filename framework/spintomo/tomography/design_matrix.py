"""The real matrices that take the multipoles of one degree to the means of t_k0 along the axes."""

from collections.abc import Iterator

import numpy as np

from spintomo import kernels
from spintomo.support.limits import require_memory
from spintomo.support.notes import K_MAX

_BYTES_FOR_AN_ELEMENT = 120.0  # of one degree, for each axis and order: the waves, the recurrence and callers' copies


def complex_elements(theta: np.ndarray, phi: np.ndarray, k_max: int) -> Iterator[np.ndarray]:
    """Yield D^k_q0(phi, theta, 0) as [q, axis] for k = 0 ... k_max."""
    what = f"{theta.size:,} axes through degree {k_max}"
    size = _BYTES_FOR_AN_ELEMENT * theta.size * (k_max + 1)
    require_memory(size, what, "Choose a smaller " + K_MAX + ", or fewer axes.")
    waves = np.exp(-1j * np.outer(np.arange(k_max + 1), phi))
    for elements in kernels.rotation_elements(theta, k_max):
        yield elements * waves[: len(elements)]


def to_real(values: np.ndarray) -> np.ndarray:
    """The orders q = 0 ... k, along the first axis, as 2k + 1 real coordinates with the same norm."""
    return np.concatenate([values[:1].real, np.sqrt(2) * values[1:].real, np.sqrt(2) * values[1:].imag])


def to_complex(coordinates: np.ndarray) -> np.ndarray:
    """The inverse of `to_real`."""
    k = len(coordinates) // 2
    real, imag = coordinates[1 : k + 1], coordinates[k + 1 :]
    return np.concatenate([coordinates[:1], (real + 1j * imag) / np.sqrt(2)])


def design_matrices(theta: np.ndarray, phi: np.ndarray, k_max: int) -> Iterator[np.ndarray]:
    """Yield X_k, of shape (2k + 1, axes): the mean of t_k0 along the axes is to_real(rho_k) @ X_k."""
    return map(to_real, complex_elements(theta, phi, k_max))
