from pydantic import Field

from spintomo import Noise, Shots
from spintomo.plugin import LinearFit, plane_fit

from ._backprojection import Backprojection, Hemisphere


class PlaneBackprojection(Backprojection):
    """Filtered backprojection for axes on one great circle, with a j for each shot."""

    name = "fbp-plane"

    hemisphere: Hemisphere | None = Field(
        None, description="the side of the plane that holds the state; without it, only the mirror-even part"
    )

    def fit(self, shots: Shots, noise: Noise) -> LinearFit:
        damped = self.damping == "paper"
        return plane_fit(shots, noise, k_max=self.k_max, damped=damped, hemisphere=self.hemisphere)
