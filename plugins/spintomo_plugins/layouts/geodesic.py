from itertools import combinations, product

import numpy as np
from pydantic import Field

from spintomo import Layout
from spintomo.plugin import LayoutGenerator, check_rows

_GOLDEN_RATIO = (1 + np.sqrt(5)) / 2
_TRUSTED_DECIMALS = 9  # of a coordinate; the rest may be rounding error around an exact zero


def _icosahedron() -> np.ndarray:
    """The twelve corners: the cyclic permutations of (0, +-1, +-golden ratio)."""
    corners = []
    for shift, short, long in product(range(3), (1, -1), (_GOLDEN_RATIO, -_GOLDEN_RATIO)):
        corners.append(np.roll([0, short, long], shift))
    return np.array(corners)


def _mutual_neighbours(corners: np.ndarray, count: int) -> list[np.ndarray]:
    """The corners (``count`` = 1), edges (2) or faces (3), each as [corner, 3]."""
    groups = []
    for group in combinations(corners, count):
        if all(a @ b > 0 for a, b in combinations(group, 2)):  # only neighbours are less than 90° apart
            groups.append(np.array(group))
    return groups


def _vertices(frequency: int) -> np.ndarray:
    """The corners, then the points inside the edges, then those inside the faces; not normalised.

    Each is a sum of neighbouring corners, with positive whole shares that add up to the frequency.
    """
    steps = np.arange(1, frequency)
    first, second = np.meshgrid(steps, steps, indexing="ij")
    third = frequency - first - second
    at_corner = np.array([[frequency]])
    inside_edge = np.column_stack([steps, frequency - steps])
    inside_face = np.stack([first, second, third], axis=-1)[third > 0]

    corners = _icosahedron()
    points = []
    for shares in (at_corner, inside_edge, inside_face):
        for group in _mutual_neighbours(corners, count=shares.shape[1]):
            points.append(shares @ group)
    return np.concatenate(points)


def _one_of_each_opposite_pair(points: np.ndarray) -> np.ndarray:
    """The points with z > 0; on the equator those with y > 0; on the x axis the one with x > 0."""
    x, y, z = points.round(_TRUSTED_DECIMALS).T
    deciding_on_equator = np.where(y != 0, y, x)
    deciding = np.where(z != 0, z, deciding_on_equator)
    return points[deciding > 0]


class Geodesic(LayoutGenerator):
    """The vertices of a subdivided icosahedron, one of each opposite pair, weighted by their cells."""

    name = "geodesic"

    frequency: int = Field(ge=1, description="parts into which each edge is cut; gives 5 frequency^2 + 1 axes")

    def make(self) -> Layout:
        check_rows(10 * self.frequency**2, "This layout", "Ask for a lower frequency.")
        x, y, z = _one_of_each_opposite_pair(_vertices(self.frequency)).T
        return Layout(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi))
