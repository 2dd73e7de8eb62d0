from itertools import combinations

import numpy as np
from pydantic import Field

from spintomo import Layout
from spintomo.plugin import LayoutGenerator, check_rows


class Geodesic(LayoutGenerator):
    """The vertices of a subdivided icosahedron, one of each opposite pair, weighted by their cells."""

    name = "geodesic"

    frequency: int = Field(ge=1, description="parts into which each edge is cut; gives 5 frequency^2 + 1 axes")

    def make(self) -> Layout:
        f = self.frequency
        check_rows(10 * f**2, "This layout", "Ask for a lower frequency.")
        golden = (1 + np.sqrt(5)) / 2
        corners = np.array([np.roll([0, a, b * golden], n) for n in range(3) for a in (1, -1) for b in (1, -1)])
        steps = np.arange(1, f)
        first, second = np.nonzero(np.add.outer(steps, steps) < f)
        shares = {
            1: np.array([[f]]),
            2: np.column_stack([steps, f - steps]),
            3: np.column_stack([first + 1, second + 1, f - 2 - first - second]),
        }
        points = np.concatenate(
            [
                inside @ np.array(piece)
                for size, inside in shares.items()  # corners, the insides of edges, the insides of faces
                for piece in combinations(corners, size)
                if all(a @ b > 1 for a, b in combinations(piece, 2))
            ]
        )
        x, y, z = points[points.round(9) @ [1e-12, 1e-6, 1] > 0].T
        return Layout(np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi))
