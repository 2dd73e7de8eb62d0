"""The plots of the reports, as functions that draw on a matplotlib axis."""

from spintomo.support.matplotlib_import import import_matplotlib

import_matplotlib()

from spintomo.tomography.view import View  # noqa: E402

from .curves import axes, projection, spectrum, variance  # noqa: E402
from .series import panel  # noqa: E402
from .wigner import flat_map, sphere  # noqa: E402

__all__ = ["View", "axes", "flat_map", "panel", "projection", "spectrum", "sphere", "variance"]
