"""Imperfections of the apparatus, beyond the five fields of `Noise`."""

from spintomo import hookimpl
from spintomo.plugin import Effect

from .misread import Misread


@hookimpl
def spintomo_effects() -> list[type[Effect]]:
    return [Misread]
