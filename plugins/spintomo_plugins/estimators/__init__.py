"""Reconstructions from shots."""

from spintomo import hookimpl
from spintomo.plugin import Estimator

from .direct import Direct
from .fbp import FilteredBackprojection
from .fbp_plane import PlaneBackprojection
from .likelihood import Likelihood
from .permutation_invariant import PermutationInvariant
from .projected import Projected


@hookimpl
def spintomo_estimators() -> list[type[Estimator]]:
    return [Direct, FilteredBackprojection, PlaneBackprojection, Likelihood, PermutationInvariant, Projected]
