"""Simulations of the measurement."""

from spintomo import hookimpl
from spintomo.plugin import Sampler

from .exact import Exact
from .stern_gerlach import SternGerlach


@hookimpl
def spintomo_samplers() -> list[type[Sampler]]:
    return [Exact, SternGerlach]
