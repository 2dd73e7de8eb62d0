"""The largest fidelity to a symmetric pure state that atoms can have without entanglement, or with only some."""

import math

import numpy as np

from spintomo.model.states.mixture import Mixture
from spintomo.support.combinatorics import log_binomial

_GRID_STEPS_PER_WIDTH = 4  # of a coherent state
_REACH = 4  # times sqrt(levels / N), which is twice the polar angle of the last level
_MOST_ATOMS_FOR_SCHMIDT = 100
_ROUNDING = 1e-6
_PEAKS = 8  # that are refined, since several may nearly tie on the grid
_REFINEMENTS = 8
_NINE_OFFSETS = np.linspace(-1, 1, 9)


def _overlaps(amplitudes: np.ndarray, two_j: int, thetas: np.ndarray, phis: np.ndarray) -> np.ndarray:
    """The fidelities [theta, phi] to coherent states."""
    from scipy.special import xlogy

    down = np.arange(len(amplitudes))
    up = two_j - down
    cos, sin = np.cos(thetas[:, None] / 2), np.sin(thetas[:, None] / 2)
    sizes = np.exp(log_binomial(two_j, down) / 2 + xlogy(up, np.abs(cos)) + xlogy(down, np.abs(sin)))
    coherent = sizes * np.where(cos < 0, -1, 1) ** up * np.where(sin < 0, -1, 1) ** down
    phases = np.exp(-1j * np.outer(down, phis))
    return np.sum(np.abs((coherent * amplitudes.T[:, None, :]) @ phases) ** 2, axis=0)


def nearest_coherent_overlap(amplitudes: np.ndarray, two_j: int) -> float:
    """For a state with these amplitudes [level, ket] on its first levels: from a grid, and finer ones at its peaks."""
    from scipy.ndimage import maximum_filter

    levels = len(amplitudes)
    reach = min(np.pi, _REACH * np.sqrt((levels + 1) / (two_j + 1)))
    points = int(_GRID_STEPS_PER_WIDTH * reach * np.sqrt(two_j + 1))
    step, phi_step = reach / points, np.pi / points
    thetas = (np.arange(points) + 0.5) * step
    phis = np.arange(2 * points) * phi_step
    values = _overlaps(amplitudes, two_j, thetas, phis)
    peaks = np.flatnonzero(values == maximum_filter(values, size=3, mode=("nearest", "wrap")))

    best = 0.0
    for peak in peaks[np.argsort(-values.flat[peaks])[:_PEAKS]]:
        row, column = np.unravel_index(peak, values.shape)
        theta, phi = thetas[row], phis[column]
        for refinement in range(_REFINEMENTS):
            offsets = _NINE_OFFSETS / 3**refinement
            near = _overlaps(amplitudes, two_j, theta + step * offsets, phi + phi_step * offsets)
            row, column = np.unravel_index(np.argmax(near), near.shape)
            theta += step * offsets[row]
            phi += phi_step * offsets[column]
        best = max(best, float(near.max()))
    return min(best, 1.0)


def largest_schmidt_weight(target: Mixture) -> float | None:
    """The largest fidelity of any state in which some of the atoms are not entangled with the others.

    None for two atoms, where that says nothing new; for too many; and for a target that is not entangled throughout.
    """
    atoms = target.two_j
    if not 2 < atoms <= _MOST_ATOMS_FOR_SCHMIDT:
        return None
    left, _, _ = np.linalg.svd(target.factor, full_matrices=False)
    roots = np.sqrt([float(math.comb(atoms, down)) for down in range(atoms + 1)])
    of_each_pattern = left[:, 0] / roots
    largest = 0.0
    for first in range(1, atoms // 2 + 1):
        rows = np.sqrt([float(math.comb(first, down)) for down in range(first + 1)])
        columns = np.sqrt([float(math.comb(atoms - first, down)) for down in range(atoms - first + 1)])
        amplitudes = of_each_pattern[np.add.outer(np.arange(rows.size), np.arange(columns.size))]
        largest = max(largest, float(np.linalg.norm(np.outer(rows, columns) * amplitudes, 2)) ** 2)
    return largest if largest < 1 - _ROUNDING else None
