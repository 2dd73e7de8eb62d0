"""What the two backprojections share."""

from collections.abc import Callable
from typing import Literal

from pydantic import Field

from spintomo import Estimate, Noise, Shots
from spintomo.plugin import Degree, LinearEstimator, WienerFilter

Hemisphere = Literal["north", "south", "+x", "-x", "+y", "-y", "+z", "-z"]


class Backprojection(LinearEstimator):
    k_max: Degree | None = Field(None, description="highest degree; by default what the axes support")
    damping: Literal["paper", "none", "wiener"] = Field(
        "paper", description="how the noisy high degrees are suppressed"
    )

    @property
    def is_linear(self) -> bool:
        return self.damping != "wiener"

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        fit = self.fit(shots, noise)
        return fit.estimate() if self.is_linear else WienerFilter(fit).estimate()

    def refitter(self, estimate: Estimate, shots: Shots) -> Callable[[Shots], Estimate]:
        fixed = self.model_copy(update={"k_max": estimate.k_max})
        if self.is_linear:
            return lambda resample: fixed(resample, estimate.noise)
        wiener = WienerFilter(fixed.fit(shots, estimate.noise))
        return lambda resample: wiener.replica(fixed.fit(resample, estimate.noise))
