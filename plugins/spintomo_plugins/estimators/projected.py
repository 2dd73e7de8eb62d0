from typing import Any, Literal

from pydantic import Field

from spintomo import Estimate, Noise, Shots, nearest_state, reconstruct
from spintomo.plugin import Degree, Estimator

from ._backprojection import Hemisphere


class Projected(Estimator):
    """A linear estimate, projected onto the nearest state: the cheap route to a positive matrix."""

    name = "projected"
    resamples = 40

    of: str | None = Field(None, description="the linear estimator; by default one that suits the axes")
    k_max: Degree | None = Field(None, description="passed on to it")
    hemisphere: Hemisphere | None = Field(None, description="passed on to it")
    damping: Literal["paper", "none", "wiener"] | None = Field(None, description="passed on to it")
    options: dict[str, Any] = Field(default_factory=dict, description="its other options")

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        own = self.model_dump(include={"k_max", "hemisphere", "damping"}, exclude_none=True)
        return nearest_state(reconstruct(shots, self.of, noise=noise, **self.options | own))
