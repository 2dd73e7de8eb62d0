"""The largest fidelity of any product state to a symmetric pure one. A coherent state reaches it."""

import numpy as np

from spintomo.model.states.mixture import Mixture

_GRID_STEPS_PER_WIDTH = 4  # of a coherent state
_PEAKS = 8  # that are refined, since several may nearly tie on the grid
_REFINEMENTS = 8
_NINE_OFFSETS = np.linspace(-1, 1, 9)


def _overlaps(target: Mixture, root_binomials: np.ndarray, thetas: np.ndarray, phis: np.ndarray) -> np.ndarray:
    """The fidelities [theta, phi] to coherent states."""
    down = np.arange(target.two_j + 1)
    halves = thetas[:, None] / 2
    amplitudes = root_binomials * np.cos(halves) ** down[::-1] * np.sin(halves) ** down
    phases = np.exp(-1j * np.outer(down, phis))
    return np.sum(np.abs((amplitudes * target.factor.T[:, None, :]) @ phases) ** 2, axis=0)


def nearest_coherent_overlap(target: Mixture) -> float:
    """From a grid over the sphere, and finer ones around its highest peaks."""
    from scipy.ndimage import maximum_filter
    from scipy.special import binom

    root_binomials = np.sqrt(binom(target.two_j, np.arange(target.two_j + 1)))
    points = int(_GRID_STEPS_PER_WIDTH * np.pi * np.sqrt(target.two_j + 1))
    step = np.pi / points
    thetas = (np.arange(points) + 0.5) * step
    phis = np.arange(2 * points) * step
    values = _overlaps(target, root_binomials, thetas, phis)
    peaks = np.flatnonzero(values == maximum_filter(values, size=3, mode=("nearest", "wrap")))

    best = 0.0
    for peak in peaks[np.argsort(-values.flat[peaks])[:_PEAKS]]:
        row, column = np.unravel_index(peak, values.shape)
        theta, phi = thetas[row], phis[column]
        for refinement in range(_REFINEMENTS):
            offsets = _NINE_OFFSETS * step / 3**refinement
            near = _overlaps(target, root_binomials, theta + offsets, phi + offsets)
            row, column = np.unravel_index(np.argmax(near), near.shape)
            theta += offsets[row]
            phi += offsets[column]
        best = max(best, float(near.max()))
    return min(best, 1.0)
