"""Backprojection weights from the spacing of the axes, and rings whose weights are exact."""

from dataclasses import replace

import numpy as np

from spintomo import kernels
from spintomo.model.layout import Layout
from spintomo.model.shots import Shots, with_history
from spintomo.model.values import expect, unit_vectors
from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows
from spintomo.support.wording import counted

from .geometry import IN_PLANE, SAME_AXIS, common_plane, merge_on_circle, merge_on_sphere

_MANY = 2000  # axes from which the convex hull is worth avoiding
_ON_THE_EQUATOR = 1e-12  # the node z = 0, up to rounding


def _row_dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ni,ni->n", left, right)


def _half_solid_angles(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Of the triangles of these unit vectors, positive if anticlockwise (Van Oosterom and Strackee, 1983)."""
    volume = _row_dots(np.cross(b - a, c - a), a)
    cosines = 1 + _row_dots(a, b + c) + _row_dots(b, c)
    return np.arctan2(volume, cosines)


def _voronoi_areas(sites: np.ndarray) -> np.ndarray:
    """The share of the sphere that is nearer to each axis, or its opposite, than to any other.

    The faces of the convex hull are the Delaunay triangles, and their normals the circumcentres. Each
    end of an edge gets the signed triangle between itself, the edge's midpoint and the circumcentre.
    """
    from scipy.spatial import ConvexHull

    points = np.concatenate([sites, -sites])
    hull = ConvexHull(points)
    corners = hull.simplices
    circumcentres = hull.equations[:, :3]
    a, b, c = points[corners.T]
    orientation = np.sign(_row_dots(np.cross(b - a, c - a), circumcentres))
    areas = np.zeros(len(points))
    for edge in range(3):
        start, end = corners[:, edge], corners[:, (edge + 1) % 3]
        midpoints = points[start] + points[end]
        midpoints /= np.linalg.norm(midpoints, axis=1, keepdims=True)
        triangles = orientation * _half_solid_angles(points[start], midpoints, circumcentres)
        areas += np.bincount(start, triangles, len(points))
        areas += np.bincount(end, triangles, len(points))
    of_sites, of_opposites = np.split(areas, 2)
    return (of_sites + of_opposites) / areas.sum()


def cell_weights(vectors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each axis's share of the half circle, if the axes lie on one, or else of the sphere.

    Axes that coincide or are opposite have one cell, which they share in proportion to ``counts``.
    """
    plane = common_plane(vectors)
    if plane is None:
        if len(vectors) > _MANY:
            shares = kernels.voronoi_shares(vectors, counts, SAME_AXIS)
            if shares is not None:
                return shares
        sites, site = merge_on_sphere(vectors)
        cells = _voronoi_areas(sites)
    else:
        sites, site = merge_on_circle(plane.azimuths(vectors))
        gaps = np.diff(sites, append=sites[0] + np.pi)
        cells = (gaps + np.roll(gaps, 1)) / (2 * np.pi)
    count_in_cell = np.bincount(site, counts)
    return cells[site] * counts / count_in_cell[site]


@kernels.single_threaded_blas()
def apply_weights(shots: Shots, layout: Layout) -> Shots:
    """Return the ``shots`` with the backprojection weights of a ``layout``, each shared among the shots on its axis.

    `reconstruct` then chooses an estimator that uses the weights, and refuses one that would not.
    """
    from scipy.spatial import KDTree

    shots = expect("shots", shots, Shots).occupied()
    expect("layout", layout, Layout)
    if layout.weight is None:
        raise InputError("The layout has no weights. Design some with the objective 'exact'.")
    sites, site = merge_on_sphere(layout.vectors)
    with_opposites = KDTree(np.concatenate([sites, -sites]))
    distance, nearest = with_opposites.query(unit_vectors(shots.theta, shots.phi))
    if distance.max() > IN_PLANE:
        row = np.argmax(distance)
        raise InputError(
            f"The layout has no axis at theta = {shots.theta[row]:.5g}, phi = {shots.phi[row]:.5g}, where there are "
            "shots. Use the layout that they were taken with."
        )
    site_of_row = nearest % len(sites)
    site_weights = np.bincount(site, layout.weight)
    site_counts = np.bincount(site_of_row, shots.count, len(sites))
    missing = int(np.count_nonzero((site_counts == 0) & (site_weights > 0)))
    if missing:
        raise InputError(
            f"The layout has {counted(missing, 'axis', 'axes')} with no shots, so its weights do not hold. "
            "Design new ones."
        )
    weighted = shots.replace(weight=site_weights[site_of_row] / site_counts[site_of_row])
    return with_history(weighted, replace(shots._history, needs_weights=True))


def _ring(theta: float, weight: float, axes: int, turns: float) -> np.ndarray:
    """Rows of theta, phi and weight, for equally spaced axes on this share of a ring of the given weight."""
    phi = 2 * np.pi * turns * np.arange(axes) / axes
    return np.array([np.full(axes, theta), phi, np.full(axes, turns * weight / axes)])


def gauss_legendre_rings(degree: int) -> Layout:
    """Rings at the Gauss-Legendre nodes, on which backprojection is exact through this degree."""
    from scipy.special import roots_legendre

    check_rows((degree + 1) ** 2, "This layout", "Ask for a lower degree.")
    nodes, weights = roots_legendre(degree + 1)
    rings = []
    for height, weight in zip(nodes[::-1], weights[::-1]):
        if height >= _ON_THE_EQUATOR:
            rings.append(_ring(np.arccos(height), weight, axes=2 * degree + 1, turns=1.0))
        elif height >= -_ON_THE_EQUATOR:  # half of this ring repeats the other half
            rings.append(_ring(np.pi / 2, weight, axes=degree + 1, turns=0.5))
    theta, phi, axis_weights = np.concatenate(rings, axis=1)
    return Layout(theta, phi, axis_weights)
