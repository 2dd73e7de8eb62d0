"""Backprojection weights from the spacing of the axes."""

import numpy as np

from .. import kernels
from ..errors import InputError
from ..model.layout import Layout
from ..model.shots import Shots
from ..model.values import expect, unit_vectors
from ..wording import counted
from .geometry import IN_PLANE, SAME_AXIS, common_plane, merge_on_circle, merge_on_sphere

_MANY = 2000  # axes from which the convex hull is worth avoiding


def _voronoi_areas(sites: np.ndarray) -> np.ndarray:
    """The share of the sphere that is nearer to each axis, or its opposite, than to any other."""
    from scipy.spatial import ConvexHull

    points = np.concatenate([sites, -sites])
    hull = ConvexHull(points)
    corners, centre = hull.simplices, hull.equations[:, :3]
    a, b, c = (points[corners[:, index]] for index in range(3))
    orientation = np.sign(np.einsum("ni,ni->n", np.cross(b - a, c - a), centre))
    areas = np.zeros(len(points))
    for index in range(3):  # each edge's two ends get the signed triangle (end, midpoint, circumcentre)
        ends = corners[:, index], corners[:, (index + 1) % 3]
        start, middle = points[ends[0]], points[ends[0]] + points[ends[1]]
        middle /= np.linalg.norm(middle, axis=1, keepdims=True)
        volume = np.einsum("ni,ni->n", np.cross(middle - start, centre - start), start)
        cosines = 1 + np.einsum("ni,ni->n", start, middle + centre) + np.einsum("ni,ni->n", middle, centre)
        for end in ends:
            areas += np.bincount(end, orientation * np.arctan2(volume, cosines), len(points))
    return areas.reshape(2, -1).sum(axis=0) / areas.sum()


def cell_weights(vectors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each axis's share of the half circle, if the axes lie on one, or else of the sphere.

    Axes that coincide or are opposite have one cell, which they share in proportion to ``counts``.
    """
    plane = common_plane(vectors)
    if plane is None:
        if len(vectors) > _MANY and (shares := kernels.voronoi_shares(vectors, counts, SAME_AXIS)) is not None:
            return shares
        sites, site = merge_on_sphere(vectors)
        cells = _voronoi_areas(sites)
    else:
        sites, site = merge_on_circle(plane.azimuths(vectors))
        gaps = np.diff(sites, append=sites[0] + np.pi)
        cells = (gaps + np.roll(gaps, 1)) / (2 * np.pi)
    return cells[site] * counts / np.bincount(site, counts)[site]


@kernels.single_threaded_blas()
def apply_weights(shots: Shots, layout: Layout) -> Shots:
    """The shots, with each axis's weight from the layout shared among the shots on it."""
    from scipy.spatial import KDTree

    shots, weight = expect("shots", shots, Shots).occupied(), expect("layout", layout, Layout).weight
    if weight is None:
        raise InputError("The layout has no weights. Design some with the objective 'exact'.")
    sites, site = merge_on_sphere(layout.vectors)
    distance, nearest = KDTree(np.concatenate([sites, -sites])).query(unit_vectors(shots.theta, shots.phi))
    if distance.max() > IN_PLANE:
        row = np.argmax(distance)
        raise InputError(
            f"The layout has no axis at theta = {shots.theta[row]:.5g}, phi = {shots.phi[row]:.5g}, where there are "
            "shots. Use the layout that they were taken with."
        )
    own, weight = nearest % len(sites), np.bincount(site, weight)
    counts = np.bincount(own, shots.count, len(sites))
    if missing := int(np.sum((counts == 0) & (weight > 0))):
        raise InputError(
            f"The layout has {counted(missing, 'axis', 'axes')} with no shots, so its weights do not hold. "
            "Design new ones."
        )
    return shots.replace(weight=weight[own] / counts[own])
