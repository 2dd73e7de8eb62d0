"""Voronoi cells of many evenly spread axes, in linear time. A convex hull takes ten times as long.

In the plane that touches the sphere at an axis, the bisector with each neighbour is a straight line,
so the cell is a polygon that the neighbours cut down one by one. They are found on a grid of bands
in theta and sectors in phi. A polygon is an array [corner, 2] of coordinates to the east and to the
north, anticlockwise, of which only the first ``corners`` rows count.
"""

import numpy as np

from .compiler import dense, inlined, kernel
from .grouping import group_rows
from .threads import interleave

_MOST_CORNERS = 64  # room in a polygon; an even layout needs about six
_MOST_CROWDED = 200  # axes in one sector, beyond which the grid is no help
_WIDEST_SEARCH = 0.5  # radians; a cell that needs more shows that the axes are uneven
_FIRST_SEARCH = 1.7  # heights of a band, which hold all neighbours of most cells
_SEARCH_MARGIN = 2.001  # a neighbour can cut a corner from twice its distance; a little more allows for rounding
_ARCSINE_BOUND = 1.1  # arcsin(x) < 1.1 x for x < 1/2
_STEPS_IN_A_CELL = 300.0  # its cost, by which the threads are counted
_GAVE_UP = -1.0  # in place of an area
_X, _Y, _Z, _THETA, _PHI, _COUNT = range(6)  # the columns of ``points``


@kernel
def _cut(polygon: np.ndarray, corners: int, a: float, b: float, c: float, out: np.ndarray) -> int:
    """Keep the part with a x + b y <= c. Returns the number of corners in ``out``, at most one more."""
    count = 0
    x0, y0 = polygon[corners - 1, 0], polygon[corners - 1, 1]
    excess0 = a * x0 + b * y0 - c
    for corner in range(corners):
        x1, y1 = polygon[corner, 0], polygon[corner, 1]
        excess1 = a * x1 + b * y1 - c
        if (excess0 > 0) != (excess1 > 0):  # the edge crosses the line
            share = excess0 / (excess0 - excess1)
            out[count, 0] = x0 + share * (x1 - x0)
            out[count, 1] = y0 + share * (y1 - y0)
            count += 1
        if excess1 <= 0:
            out[count, 0] = x1
            out[count, 1] = y1
            count += 1
        x0, y0, excess0 = x1, y1, excess1
    return count


@inlined
def _start_as_square(polygon: np.ndarray) -> int:
    """A polygon that is larger than any cell which the search can finish. Returns its number of corners."""
    polygon[0, 0], polygon[0, 1] = -1.0, -1.0
    polygon[1, 0], polygon[1, 1] = 1.0, -1.0
    polygon[2, 0], polygon[2, 1] = 1.0, 1.0
    polygon[3, 0], polygon[3, 1] = -1.0, 1.0
    return 4


@inlined
def _reaches_beyond(polygon: np.ndarray, corners: int, a: float, b: float, c: float) -> bool:
    """Whether a corner has a x + b y > c."""
    excess = -1.0
    for corner in range(corners):
        excess = max(excess, a * polygon[corner, 0] + b * polygon[corner, 1] - c)
    return excess > 0


@inlined
def _farthest_corner_squared(polygon: np.ndarray, corners: int) -> float:
    farthest = 0.0
    for corner in range(corners):
        farthest = max(farthest, polygon[corner, 0] ** 2 + polygon[corner, 1] ** 2)
    return farthest


@inlined
def _half_solid_angle(polygon: np.ndarray, corners: int) -> float:
    """A sum over the triangles between the axis and each edge (Van Oosterom and Strackee, 1983)."""
    total = 0.0
    x0, y0 = polygon[corners - 1, 0], polygon[corners - 1, 1]
    length0 = np.sqrt(1 + x0 * x0 + y0 * y0)
    for corner in range(corners):
        x1, y1 = polygon[corner, 0], polygon[corner, 1]
        length1 = np.sqrt(1 + x1 * x1 + y1 * y1)
        total += np.arctan((x0 * y1 - x1 * y0) / ((1 + length0) * (1 + length1) + x0 * x1 + y0 * y1))
        x0, y0, length0 = x1, y1, length1
    return abs(total)


@inlined
def _sectors_within(phi: float, reach: float, sectors: int) -> tuple[int, int]:
    """The first and last sector of a band within ``reach`` of phi, before wrapping; none comes twice."""
    low = int(np.floor((phi - reach) * sectors / (2 * np.pi)))
    high = int(np.floor((phi + reach) * sectors / (2 * np.pi)))
    return low, min(high, low + sectors - 1)


@inlined
def _wrapped(sector: int, sectors: int) -> int:
    """``sector % sectors`` within one turn either way, without the slow division."""
    if sector < 0:
        return sector + sectors
    if sector >= sectors:
        return sector - sectors
    return sector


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
    """Fill in half the solid angle of each cell in this thread's run of sites, or stop at one with _GAVE_UP.

    points      [point, column], the axes and their opposites, sorted by sector
    sites       [site], the points whose cells are wanted
    bounds      [sector + 1], where each sector starts in ``points``; sectors are numbered band by band
    band_start  [band + 1], the first sector of each band, from the north pole on
    out         [site]
    """
    bands = band_start.size - 1
    height = np.pi / bands
    polygon, spare = np.empty((_MOST_CORNERS + 1, 2)), np.empty((_MOST_CORNERS + 1, 2))
    for index in range(first * sites.size // stride, (first + 1) * sites.size // stride):
        x, y, z, theta, phi, own_count = points[sites[index]]
        sin = np.sqrt(x * x + y * y)
        east_x, east_y = (-y / sin, x / sin) if sin > 0 else (0.0, 1.0)
        corners = _start_as_square(polygon)
        count_in_cell = 0.0
        searched_squared = -1.0  # the chord within which all points have been used
        radius = _FIRST_SEARCH * height

        while radius < _WIDEST_SEARCH and corners < _MOST_CORNERS:
            chord_squared = 4 * np.sin(radius / 2) ** 2
            reach_in_phi = _ARCSINE_BOUND * radius / sin if radius < 0.5 * sin else np.pi
            first_band = max(int((theta - radius) / height), 0)
            last_band = min(int((theta + radius) / height), bands - 1)
            for band in range(first_band, last_band + 1):
                sectors = band_start[band + 1] - band_start[band]
                low, high = _sectors_within(phi, reach_in_phi, sectors)
                for unwrapped in range(low, high + 1):
                    sector = band_start[band] + _wrapped(unwrapped, sectors)
                    for other in range(bounds[sector], bounds[sector + 1]):
                        dx, dy, dz = points[other, _X] - x, points[other, _Y] - y, points[other, _Z] - z
                        squared = dx * dx + dy * dy + dz * dz
                        if squared <= searched_squared or squared > chord_squared or corners >= _MOST_CORNERS:
                            continue
                        if squared < same * same:
                            count_in_cell += points[other, _COUNT]
                            continue
                        # The bisector is the line east x + north y = squared / 2.
                        east = dx * east_x + dy * east_y
                        north = z * (dy * east_x - dx * east_y) + sin * dz
                        if _reaches_beyond(polygon, corners, east, north, squared / 2):
                            corners = _cut(polygon, corners, east, north, squared / 2, spare)
                            polygon, spare = spare, polygon

            farthest_squared = _farthest_corner_squared(polygon, corners)
            if 4 * farthest_squared <= radius * radius:  # no axis farther out can cut the cell
                break
            searched_squared = chord_squared
            radius = min(_SEARCH_MARGIN * np.sqrt(farthest_squared), 2 * radius)

        if radius >= _WIDEST_SEARCH or corners >= _MOST_CORNERS:
            out[index] = _GAVE_UP
            return
        out[index] = _half_solid_angle(polygon, corners) * own_count / count_in_cell


def _grid(axis_count: int) -> np.ndarray:
    """The ``band_start`` of nearly square sectors that each hold about two points."""
    side = np.sqrt(4 * np.pi / axis_count)
    bands = max(2, int(np.pi / side))
    middles = (np.arange(bands) + 0.5) * np.pi / bands
    sectors = np.ceil(2 * bands * np.sin(middles)).astype(np.int64)
    return np.concatenate([[0], np.cumsum(sectors)])


def _angles_with_opposites(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """theta, and phi from 0 to 2 pi, of the vectors and then of their opposites."""
    theta = np.arccos(vectors[:, 2].clip(-1, 1))
    signed_phi = np.arctan2(vectors[:, 1], vectors[:, 0])
    phi = np.where(signed_phi < 0, signed_phi + 2 * np.pi, signed_phi)
    return np.concatenate([theta, np.pi - theta]), np.concatenate([phi, signed_phi + np.pi])


def _sector_of(theta: np.ndarray, phi: np.ndarray, band_start: np.ndarray) -> np.ndarray:
    bands = band_start.size - 1
    band = np.minimum((theta * (bands / np.pi)).astype(np.int64), bands - 1)
    sectors = np.diff(band_start)[band]
    within_band = np.minimum((phi / (2 * np.pi) * sectors).astype(np.int64), sectors - 1)
    return band_start[band] + within_band


def voronoi_shares(vectors: np.ndarray, counts: np.ndarray, same: float) -> np.ndarray | None:
    """Each axis's share of the sphere, with opposite axes identified; None if the axes are too uneven.

    Axes closer than ``same`` divide one cell in proportion to their counts.
    """
    assert vectors.shape == (len(counts), 3)
    band_start = _grid(len(vectors))
    theta, phi = _angles_with_opposites(vectors)
    bounds, order = group_rows(_sector_of(theta, phi, band_start))
    if np.diff(bounds).max() > _MOST_CROWDED:
        return None
    empty_last_sectors = band_start[-1] + 1 - bounds.size
    bounds = np.pad(bounds, (0, empty_last_sectors), "edge")

    points = np.column_stack([np.concatenate([vectors, -vectors]), theta, phi, np.tile(counts, 2)])
    points = dense(points.take(order, axis=0))
    sites = np.flatnonzero(order < len(vectors))  # an opposite has the same cell
    areas = np.zeros(len(vectors))
    interleave(_cells, points, sites, bounds, band_start, same, areas, steps=_STEPS_IN_A_CELL * sites.size)
    if np.any(areas == _GAVE_UP):
        return None
    shares = np.empty(len(vectors))
    shares[order[sites]] = areas / areas.sum()
    return shares
