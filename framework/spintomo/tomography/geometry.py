"""Which axes coincide, and whether they share a great circle."""

from dataclasses import dataclass

import numpy as np

from spintomo.model.values import angles, frame_along
from spintomo.support.errors import InputError
from spintomo.support.notes import Note, setting

SAME_AXIS = 1e-5  # radians; covers angles that were saved with six digits
IN_PLANE = 7e-3  # covers angles that were logged to a tenth of a degree
NEAR_PLANE = 0.05  # within which the axes see too little of the third dimension to be of use

_CLEARLY_ON_ONE_SIDE = 0.1  # the least cosine between a named direction and the normal of a plane
_LONGEST_CHAIN = 0.1  # radians that all axes together may span while they count as one

_DIRECTIONS = {  # the Cartesian component and its sign
    "north": (2, 1),
    "south": (2, -1),
    "+x": (0, 1),
    "-x": (0, -1),
    "+y": (1, 1),
    "-y": (1, -1),
    "+z": (2, 1),
    "-z": (2, -1),
}


@dataclass(frozen=True)
class Plane:
    """A great circle, by the direction (theta, phi) of its normal.

    The plane's own frame is the lab frame after the shortest rotation that takes +z to the normal.
    """

    theta: float = 0.0
    phi: float = 0.0

    def __str__(self) -> str:
        if self.is_equator:
            return "the equator"
        x, y, z = self.frame[2].round(3) + 0.0  # the sum turns -0.0 into 0.0
        return f"the great circle normal to ({x:.3f}, {y:.3f}, {z:.3f})"

    @property
    def is_equator(self) -> bool:
        return self.theta == 0

    @property
    def frame(self) -> np.ndarray:
        """Rows: the plane's own x, y and z in lab coordinates."""
        return frame_along(self.theta, self.phi)

    def azimuths(self, vectors: np.ndarray) -> np.ndarray:
        """The angles of axes along the circle."""
        return angles(vectors @ self.frame.T)[1]

    def flatten(self, vectors: np.ndarray) -> np.ndarray:
        """The axes moved onto the circle."""
        normal = self.frame[2]
        flat = vectors - np.outer(vectors @ normal, normal)
        return flat / np.linalg.norm(flat, axis=1, keepdims=True)

    @property
    def hemispheres(self) -> Note:
        """How to name either side, for a message."""
        axis = int(np.argmax(np.abs(self.frame[2])))
        one, other = ("north", "south") if axis == 2 else (f"+{'xy'[axis]}", f"-{'xy'[axis]}")
        return setting("hemisphere", one) + " or " + setting("hemisphere", other)

    def side(self, hemisphere: str) -> int:
        """+1 if the named hemisphere is the one around the normal, else -1."""
        index, sign = _DIRECTIONS[hemisphere]
        normal = self.frame[2]
        if abs(normal[index]) < _CLEARLY_ON_ONE_SIDE:
            best = "xyz"[int(np.argmax(np.abs(normal)))]
            raise InputError(
                f"hemisphere = {hemisphere!r} names no side of {self}, on which the axes lie. "
                f"Use '+{best}' or '-{best}'."
            )
        return sign * int(np.sign(normal[index]))


def _upward(normal: np.ndarray) -> np.ndarray:
    """Of the two normals of a plane the northern one, or else the one whose largest component is positive."""
    if abs(normal[2]) > IN_PLANE:
        return normal * np.sign(normal[2])
    return normal * np.sign(normal[np.argmax(np.abs(normal))])


def nearest_plane(vectors: np.ndarray) -> tuple[Plane, float]:
    """The great circle that fits the axes best, and the largest angle of an axis from it."""
    from_equator = float(np.abs(vectors[:, 2]).max())
    if from_equator <= IN_PLANE:
        return Plane(), from_equator
    _, principal_axes = np.linalg.eigh(vectors.T @ vectors)
    normal = _upward(principal_axes[:, 0])
    theta, phi = angles(normal)
    largest_sine = min(1.0, np.abs(vectors @ normal).max())
    return Plane(float(theta), float(phi)), float(np.arcsin(largest_sine))


def common_plane(vectors: np.ndarray, tolerance: float = IN_PLANE) -> Plane | None:
    """The great circle on which all axes lie, if there is one."""
    plane, distance = nearest_plane(vectors)
    return plane if distance <= tolerance else None


def merge_on_circle(phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distinct angles on the half circle, ascending, and each axis's index among them."""
    folded = (phi + SAME_AXIS) % np.pi  # shifted, so that an angle just below pi joins one at zero
    order = np.argsort(folded)
    ascending = folded[order]
    tolerance = min(SAME_AXIS, _LONGEST_CHAIN / phi.size)  # so that a dense scan does not chain into one site
    starts_a_site = np.diff(ascending, prepend=-np.inf) > tolerance
    site = np.empty(phi.size, np.int64)
    site[order] = np.cumsum(starts_a_site) - 1
    return ascending[starts_a_site] - SAME_AXIS, site


def merge_on_sphere(vectors: np.ndarray, tolerance: float = SAME_AXIS) -> tuple[np.ndarray, np.ndarray]:
    """Distinct axes, with opposite ones identified, and each axis's index among them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    count = len(vectors)
    with_opposites = KDTree(np.concatenate([vectors, -vectors]))
    close_pairs = with_opposites.query_pairs(tolerance, output_type="ndarray") % count
    graph = coo_array((np.ones(len(close_pairs)), close_pairs.T), (count, count))
    _, site = connected_components(graph, directed=False)
    _, first_of_site = np.unique(site, return_index=True)
    return vectors[first_of_site], site


def lie_on_the_equator(theta: np.ndarray) -> bool:
    """Whether axes at these polar angles all do, to rounding."""
    return bool(np.abs(theta - np.pi / 2).max() < SAME_AXIS)
