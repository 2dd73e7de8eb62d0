"""The measured histograms of each atom number, beside those that its fitted blocks give."""

from dataclasses import replace

from spintomo.analysis.likelihood.histograms import Histogram, histograms_of
from spintomo.analysis.likelihood.observations import observe
from spintomo.model.estimate import Estimate
from spintomo.model.shots import Shots

from .sectors import sectors_of


def block_histograms(estimate: Estimate, shots: Shots) -> list[Histogram]:
    """Empty unless the estimate has blocks, and can be held against its shots."""
    if shots.infinite or estimate.blocks is None:
        return []
    sectors = sectors_of(shots, estimate.noise)
    histograms = []
    for sector in sectors:
        data = observe(sector.shots, estimate.noise, sector.atoms / 2, localised=False)
        own = histograms_of(replace(estimate, blocks=estimate.blocks.given(sector.atoms)), data)
        if len(sectors) > 1:
            own = [replace(histogram, atoms=sector.atoms) for histogram in own]
        histograms += own
    return histograms
