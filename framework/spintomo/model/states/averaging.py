"""Averaging over a Gaussian atom number with few of its values.

A function that is smooth in the atom number needs few. Two rules that agree, one on even numbers and one on odd,
show that it is smooth. Any other function needs every atom number.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import hermite_e

Rule = tuple[np.ndarray, np.ndarray]  # atom numbers, and their weights

_NODES = 5  # of the smaller Gauss rule
_NARROWEST_FOR_GAUSS = 10  # a standard deviation, beside which the rounding of the nodes is small
_GRID_SPACING = 1.15  # a grid of sigma / 1.15 integrates a Gaussian to exp(-2 pi^2 1.15^2) = 5e-12
_DENSE_STRIDE = 4  # up to which two grids would save too little


def _gauss_rule(atoms: np.ndarray, weights: np.ndarray, mean: float, sigma: float, nodes: int) -> Rule:
    """Gauss-Hermite nodes, moved to the nearest atom numbers of their count's parity. The weights keep the moments."""
    parity = nodes % 2
    ideal = mean + sigma * hermite_e.hermegauss(nodes)[0]
    chosen = 2 * np.round((ideal - parity) / 2).astype(int) + parity
    moments = weights @ hermite_e.hermevander((atoms - mean) / sigma, nodes - 1)
    on_the_nodes = hermite_e.hermevander((chosen - mean) / sigma, nodes - 1)
    return chosen, np.linalg.solve(on_the_nodes.T, moments)


def pairs_of_rules(atoms: np.ndarray, weights: np.ndarray) -> Iterator[tuple[Rule, Rule]]:
    """For consecutive atom numbers with Gaussian weights, the cheapest pair first."""
    mean = float(np.average(atoms, weights=weights))
    sigma = float(np.sqrt(np.average((atoms - mean) ** 2, weights=weights)))
    if sigma >= _NARROWEST_FOR_GAUSS:
        smaller, larger = (_gauss_rule(atoms, weights, mean, sigma, nodes) for nodes in (_NODES, _NODES + 1))
        if min(smaller[0][0], larger[0][0]) >= atoms[0]:
            yield smaller, larger

    stride = 2 * int(sigma / (2 * _GRID_SPACING))  # even, so that a grid keeps its parity
    if stride > _DENSE_STRIDE:
        offset = stride // 2
        if offset % 2 == 0:
            offset += 1
        yield (atoms[::stride], weights[::stride]), (atoms[offset::stride], weights[offset::stride])
