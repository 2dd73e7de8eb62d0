"""Reconstructions from shots."""

from spintomo import hookimpl
from spintomo.plugin import Estimator

from .direct import Direct
from .fbp import FilteredBackprojection
from .fbp_plane import PlaneBackprojection


@hookimpl
def spintomo_estimators() -> list[type[Estimator]]:
    return [Direct, FilteredBackprojection, PlaneBackprojection]
