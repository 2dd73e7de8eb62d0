from collections.abc import Callable

from pydantic import Field

from spintomo import Estimate, Noise, Shots
from spintomo.plugin import Estimator, likelihood_estimate

from ._backprojection import Hemisphere


class Likelihood(Estimator):
    """A positive density matrix, by regularised maximum likelihood with the noise in the model."""

    name = "likelihood"
    resamples = 20

    hemisphere: Hemisphere | None = Field(None, description="for axes in a plane: the side that holds the state")
    j: float | None = Field(None, ge=0.5, multiple_of=0.5, description="the spin of the matrix; the mean by default")
    strength: float | None = Field(
        None, ge=0, description="of the regulariser; from held-out shots by default, and 0 for plain maximum likelihood"
    )
    tolerance: float = Field(0.05, gt=0, description="stop this close to the best log-likelihood")
    max_iterations: int = Field(3000, ge=1, description="stop here at the latest")

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        return likelihood_estimate(shots, noise, **dict(self))

    def refitter(self, estimate: Estimate, shots: Shots) -> Callable[[Shots], Estimate]:
        chosen = {"j": estimate.j, "strength": estimate.diagnostics["strength"], "tolerance": max(self.tolerance, 0.3)}
        fixed = self.model_copy(update=chosen)
        return lambda resample: fixed(resample, estimate.noise)
