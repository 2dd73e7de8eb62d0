"""Sets of axes."""

from spintomo import hookimpl
from spintomo.plugin import LayoutGenerator

from .designed import Designed
from .equator import Equator
from .explicit import Explicit
from .fibonacci import Fibonacci
from .gauss_legendre import GaussLegendre
from .geodesic import Geodesic
from .random import Random


@hookimpl
def spintomo_layouts() -> list[type[LayoutGenerator]]:
    return [Designed, Equator, Explicit, Fibonacci, GaussLegendre, Geodesic, Random]
