from collections.abc import Callable

from pydantic import Field

from spintomo import Estimate, Noise, Shots
from spintomo.model.estimate import Hemisphere
from spintomo.plugin import (
    MAX_DEFAULT_DEGREE,
    Effect,
    Estimator,
    ReconstructionRequest,
    Suitability,
    Workload,
    likelihood_estimate,
)
from spintomo.support import timings

from ._priorities import ALONE_RESOLVES

_SMALL_SPIN_DEGREE = 40  # up to which a linear estimate is the default, whatever the state
_TOLERANCE_OF_REPLICAS = 0.3  # in log-likelihood; well below the scatter from one resample to the next


class Likelihood(Estimator):
    """A positive density matrix, by regularised maximum likelihood with the noise in the model."""

    name = "likelihood"
    resamples = 20

    hemisphere: Hemisphere | None = Field(None, description="for axes in a plane: the side that holds the state")
    j: float | None = Field(None, ge=0.5, multiple_of=0.5, description="the spin of the matrix; the mean by default")
    strength: float | None = Field(
        None,
        ge=0,
        description="strength of the regulariser; by default from cross-validation, and 0 for plain maximum likelihood",
    )
    tolerance: float = Field(
        0.05, gt=0, description="the fit stops when it is this close to the maximum of the log-likelihood"
    )
    max_iterations: int = Field(3000, ge=1, description="the largest number of iterations")

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        return likelihood_estimate(shots, noise, **dict(self))

    def refitter(self, estimate: Estimate, shots: Shots) -> Callable[[Shots], Estimate]:
        chosen = {
            "j": estimate.j,
            "strength": estimate.diagnostics["strength"],
            "tolerance": max(self.tolerance, _TOLERANCE_OF_REPLICAS),
        }
        if type(self).estimate is not Likelihood.estimate:  # a subclass may do more
            fixed = self.model_copy(update=chosen)
            return lambda resample: fixed(resample, estimate.noise)
        return lambda resample: likelihood_estimate(resample, estimate.noise, near=estimate, **dict(self) | chosen)

    @classmethod
    def suitability_for_request(cls, request: ReconstructionRequest) -> Suitability | None:
        survey = request.survey
        names_a_side = "hemisphere" in request.options
        is_meant_for_it = request.options.keys() <= {"hemisphere"} and names_a_side == survey.is_near_a_plane
        has_enough_axes = survey.axes > survey.picture_degree and survey.two_j > _SMALL_SPIN_DEGREE
        if not is_meant_for_it or not has_enough_axes:
            return None
        state = request.localisation
        reached = min(survey.supported, MAX_DEFAULT_DEGREE)
        if state is None or reached >= state.degree:
            return None
        if not survey.is_near_a_plane and survey.axes > state.degree**2:  # more than the survey examines
            return None
        reason = (
            f"the state is localised and has detail up to degree {state.degree}, "
            f"and backprojection along these axes resolves it only through {reached}"
        )
        return Suitability(priority=ALONE_RESOLVES, reason=reason, is_tentative=True)

    @classmethod
    def honours_weights_of_shots(cls) -> bool:
        return False

    def honours_effect(self, effect: Effect) -> bool:
        return True  # or `estimate` refuses it by name

    def seconds_for_workload(self, workload: Workload) -> float:
        return workload.seconds_of_a_linear_fit() + timings.seconds_of_likelihood(workload.levels)
