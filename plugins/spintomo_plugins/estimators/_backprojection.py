"""What the two backprojections share."""

from typing import Literal, Self

from pydantic import Field

from spintomo import Estimate
from spintomo.plugin import Degree, LinearEstimator

Hemisphere = Literal["north", "south", "+x", "-x", "+y", "-y", "+z", "-z"]


class Backprojection(LinearEstimator):
    k_max: Degree | None = Field(None, description="highest degree; by default what the axes support")
    damping: Literal["paper", "none"] = Field("paper", description="how the noisy high degrees are suppressed")

    def for_resampling(self, estimate: Estimate) -> Self:
        return self.model_copy(update={"k_max": estimate.k_max})
