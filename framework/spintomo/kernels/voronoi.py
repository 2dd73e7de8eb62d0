"""Voronoi cells of many evenly spread axes, in linear time. A convex hull takes ten times as long.

In the plane that touches the sphere at an axis, the bisector with each neighbour is a straight line,
so the cell is a polygon that the neighbours cut down one by one. They are found on a grid of bands
in theta and sectors in phi.
"""

import numpy as np

from .compiler import dense, kernel
from .grouping import group_rows
from .threads import interleave

_MOST_CORNERS = 64
_MOST_CROWDED = 200  # axes in one sector, beyond which the grid is no help
_WIDEST_SEARCH = 0.5  # radians


@kernel
def _cut(polygon: np.ndarray, corners: int, a: float, b: float, c: float, out: np.ndarray) -> int:
    """Keep the part with a x + b y <= c. Returns the number of corners in ``out``."""
    count = 0
    x0, y0 = polygon[corners - 1, 0], polygon[corners - 1, 1]
    before = a * x0 + b * y0 - c
    for index in range(corners):
        x1, y1 = polygon[index, 0], polygon[index, 1]
        after = a * x1 + b * y1 - c
        if (before > 0) != (after > 0):
            share = before / (before - after)
            out[count, 0], out[count, 1] = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
            count += 1
        if after <= 0:
            out[count, 0], out[count, 1] = x1, y1
            count += 1
        x0, y0, before = x1, y1, after
    return count


@kernel
def _cells(
    first: int,
    stride: int,
    points: np.ndarray,
    sites: np.ndarray,
    bounds: np.ndarray,
    band_start: np.ndarray,
    same: float,
    out: np.ndarray,
) -> None:
    """points[n] is x, y, z, theta, phi and a count. A cell that reaches too far is marked by -1."""
    height = np.pi / (band_start.size - 1)
    polygon, spare = np.empty((_MOST_CORNERS + 1, 2)), np.empty((_MOST_CORNERS + 1, 2))
    for index in range(first * sites.size // stride, (first + 1) * sites.size // stride):
        x, y, z, theta, phi, own = points[sites[index]]
        sin = np.sqrt(x * x + y * y)
        east_x, east_y = (-y / sin, x / sin) if sin > 0 else (0.0, 1.0)
        polygon[0], polygon[1], polygon[2], polygon[3] = (-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)
        corners, shared, searched, radius, farthest = 4, 0.0, -1.0, 1.7 * height, 2.0
        while radius < _WIDEST_SEARCH and corners < _MOST_CORNERS:
            chord = 4 * np.sin(radius / 2) ** 2
            reach = 1.1 * radius / sin if radius < 0.5 * sin else np.pi  # in phi
            for band in range(
                max(int((theta - radius) / height), 0), min(int((theta + radius) / height) + 1, band_start.size - 1)
            ):
                sectors = band_start[band + 1] - band_start[band]
                low = int(np.floor((phi - reach) * sectors / (2 * np.pi)))
                high = min(int(np.floor((phi + reach) * sectors / (2 * np.pi))), low + sectors - 1)
                for sector in range(low, high + 1):
                    cell = band_start[band] + (
                        sector + sectors if sector < 0 else sector - sectors if sector >= sectors else sector
                    )
                    for other in range(bounds[cell], bounds[cell + 1]):
                        dx, dy, dz = points[other, 0] - x, points[other, 1] - y, points[other, 2] - z
                        square = dx * dx + dy * dy + dz * dz
                        if square <= searched or square > chord or corners >= _MOST_CORNERS:
                            continue
                        if square < same * same:
                            shared += points[other, 5]
                            continue
                        a, b = dx * east_x + dy * east_y, z * (dy * east_x - dx * east_y) + sin * dz
                        excess = -1.0
                        for corner in range(corners):
                            excess = max(excess, a * polygon[corner, 0] + b * polygon[corner, 1] - square / 2)
                        if excess > 0:
                            corners = _cut(polygon, corners, a, b, square / 2, spare)
                            polygon, spare = spare, polygon
            farthest = 0.0
            for corner in range(corners):
                farthest = max(farthest, polygon[corner, 0] ** 2 + polygon[corner, 1] ** 2)
            if 4 * farthest <= radius * radius:  # no axis farther out can cut the cell
                break
            searched, radius = chord, min(2.001 * np.sqrt(farthest), 2 * radius)
        area = 0.0
        x0, y0 = polygon[corners - 1, 0], polygon[corners - 1, 1]
        length0 = np.sqrt(1 + x0 * x0 + y0 * y0)
        for corner in range(corners):
            x1, y1 = polygon[corner, 0], polygon[corner, 1]
            length1 = np.sqrt(1 + x1 * x1 + y1 * y1)
            area += np.arctan((x0 * y1 - x1 * y0) / ((1 + length0) * (1 + length1) + x0 * x1 + y0 * y1))
            x0, y0, length0 = x1, y1, length1
        if radius >= _WIDEST_SEARCH or corners >= _MOST_CORNERS:
            out[index] = -1.0
            return
        out[index] = abs(area) * own / shared


def voronoi_shares(vectors: np.ndarray, counts: np.ndarray, same: float) -> np.ndarray | None:
    """Each axis's share of the sphere, with opposite axes identified; None if the axes are too uneven.

    Axes closer than ``same`` divide one cell in proportion to their counts.
    """
    bands = max(2, int(np.pi / np.sqrt(4 * np.pi / len(vectors))))  # about two points in each sector
    sectors = np.ceil(2 * bands * np.sin((np.arange(bands) + 0.5) * np.pi / bands)).astype(np.int64)
    band_start = np.concatenate([[0], np.cumsum(sectors)])
    theta, phi = np.arccos(vectors[:, 2].clip(-1, 1)), np.arctan2(vectors[:, 1], vectors[:, 0])
    theta, phi = (
        np.concatenate([theta, np.pi - theta]),
        np.concatenate([np.where(phi < 0, phi + 2 * np.pi, phi), phi + np.pi]),
    )
    band = np.minimum((theta * (bands / np.pi)).astype(np.int64), bands - 1)
    cell = band_start[band] + np.minimum((phi / (2 * np.pi) * sectors[band]).astype(np.int64), sectors[band] - 1)
    bounds, order = group_rows(cell)
    if np.diff(bounds).max() > _MOST_CROWDED:
        return None
    bounds = np.pad(bounds, (0, band_start[-1] + 1 - bounds.size), "edge")
    points = np.column_stack([np.concatenate([vectors, -vectors]), theta, phi, np.tile(counts, 2)]).take(order, axis=0)
    sites, areas = np.flatnonzero(order < len(vectors)), np.zeros(len(vectors))
    interleave(_cells, dense(points), sites, bounds, band_start, same, areas, steps=300.0 * sites.size)
    if areas.min() < 0:
        return None
    shares = np.empty(len(vectors))
    shares[order[sites]] = areas / areas.sum()
    return shares
