"""Which axes coincide, and whether they share a great circle."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.values import angles, tangents

SAME_AXIS = 1e-5  # radians; covers angles that were saved with six digits
IN_PLANE = 7e-3  # covers angles that were logged to a tenth of a degree
NEAR_PLANE = 0.05  # within which the axes see too little of the third dimension to be of use

_DIRECTIONS = {"north": (2, 1), "south": (2, -1)} | {
    sign + name: (index, int(sign + "1")) for index, name in enumerate("xyz") for sign in "+-"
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
        return "the great circle normal to ({:.3f}, {:.3f}, {:.3f})".format(*self.frame[2].round(3) + 0.0)

    @property
    def is_equator(self) -> bool:
        return self.theta == 0

    @property
    def frame(self) -> np.ndarray:
        """Rows: the plane's own x, y and z in lab coordinates."""
        south, east = tangents(self.theta, self.phi)
        cos, sin = np.cos(self.phi), np.sin(self.phi)
        return np.array([cos * south - sin * east, sin * south + cos * east, np.cross(south, east)])

    def azimuths(self, vectors: np.ndarray) -> np.ndarray:
        """The angles of axes along the circle."""
        return angles(vectors @ self.frame.T)[1]

    def flatten(self, vectors: np.ndarray) -> np.ndarray:
        """The axes moved onto the circle."""
        flat = vectors - np.outer(vectors @ self.frame[2], self.frame[2])
        return flat / np.linalg.norm(flat, axis=1, keepdims=True)

    def side(self, hemisphere: str) -> int:
        """+1 if the named hemisphere is the one around the normal, else -1."""
        index, sign = _DIRECTIONS[hemisphere]
        normal = self.frame[2]
        if abs(normal[index]) < 0.1:
            best = "xyz"[int(np.argmax(np.abs(normal)))]
            raise InputError(
                f"hemisphere = {hemisphere!r} names no side of {self}, on which the axes lie. "
                f"Use '+{best}' or '-{best}'."
            )
        return sign * int(np.sign(normal[index]))


def nearest_plane(vectors: np.ndarray) -> tuple[Plane, float]:
    """The great circle that fits the axes best, and the largest angle of an axis from it."""
    if np.abs(vectors[:, 2]).max() <= IN_PLANE:
        return Plane(), float(np.abs(vectors[:, 2]).max())
    normal = np.linalg.eigh(vectors.T @ vectors)[1][:, 0]
    leading = normal[2] if abs(normal[2]) > IN_PLANE else normal[np.argmax(np.abs(normal))]
    theta, phi = angles(normal * np.sign(leading))
    return Plane(float(theta), float(phi)), float(np.arcsin(min(1.0, np.abs(vectors @ normal).max())))


def common_plane(vectors: np.ndarray, tolerance: float = IN_PLANE) -> Plane | None:
    """The great circle on which all axes lie, if there is one."""
    plane, distance = nearest_plane(vectors)
    return plane if distance <= tolerance else None


def merge_on_circle(phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distinct angles on the half circle, ascending, and each axis's index among them."""
    folded = (phi + SAME_AXIS) % np.pi
    order = np.argsort(folded)
    tolerance = min(SAME_AXIS, 0.1 / phi.size)  # so that a dense scan does not chain into one site
    starts = np.diff(folded[order], prepend=-1.0) > tolerance
    site = np.empty(phi.size, np.int64)
    site[order] = np.cumsum(starts) - 1
    return folded[order][starts] - SAME_AXIS, site


def merge_on_sphere(vectors: np.ndarray, tolerance: float = SAME_AXIS) -> tuple[np.ndarray, np.ndarray]:
    """Distinct axes, with opposite ones identified, and each axis's index among them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    count = len(vectors)
    pairs = KDTree(np.concatenate([vectors, -vectors])).query_pairs(tolerance, output_type="ndarray") % count
    _, site = connected_components(coo_array((np.ones(len(pairs)), pairs.T), (count, count)), directed=False)
    return vectors[np.unique(site, return_index=True)[1]], site
