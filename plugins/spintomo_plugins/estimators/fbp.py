from spintomo import Noise, Shots
from spintomo.plugin import LinearFit, sphere_fit

from ._backprojection import Backprojection


class FilteredBackprojection(Backprojection):
    """Filtered backprojection for axes over the whole sphere, with a j for each shot."""

    name = "fbp"

    def fit(self, shots: Shots, noise: Noise) -> LinearFit:
        return sphere_fit(shots, noise, k_max=self.k_max, damped=self.damping == "paper")
