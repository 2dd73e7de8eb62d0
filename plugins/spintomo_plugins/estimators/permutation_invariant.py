from pydantic import Field

from spintomo import Estimate, InputError, Noise, Shots
from spintomo.analysis.invariant.cost import seconds_for_shots
from spintomo.host.roles import NeedsNoSymmetry
from spintomo.plugin import (
    Effect,
    Estimator,
    ReconstructionRequest,
    Suitability,
    Workload,
    invariant_estimate,
    seconds_of_invariant_fit,
)

from ._priorities import NOTHING_ELSE_FITS

_MOST_SECONDS_UNASKED = 30


class PermutationInvariant(Estimator, NeedsNoSymmetry):
    """One positive block for each total spin, by maximum likelihood. It assumes no symmetric spin."""

    name = "permutation-invariant"
    resamples = 20

    tolerance: float = Field(
        0.1, gt=0, description="the fit stops when it is this close to the maximum of the log-likelihood"
    )
    max_iterations: int = Field(1000, ge=1, description="the largest number of iterations, for each atom number")

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        return invariant_estimate(shots, noise, **dict(self))

    @classmethod
    def suitability_for_request(cls, request: ReconstructionRequest) -> Suitability | None:
        is_for_another = bool(request.options.keys() - cls.model_fields.keys())
        if request.asymmetry is None or is_for_another:
            return None
        try:
            if seconds_of_invariant_fit(request.asymmetry) > _MOST_SECONDS_UNASKED:
                return None
        except InputError:  # it would refuse these shots
            return None
        reason = f"it needs no symmetry. {request.asymmetry.finding.removesuffix('.')}"
        return Suitability(priority=NOTHING_ELSE_FITS, reason=reason, is_tentative=True)

    @classmethod
    def seconds_for_shots(cls, shots: Shots, noise: Noise) -> float:
        return seconds_for_shots(shots, noise)

    @classmethod
    def honours_weights_of_shots(cls) -> bool:
        return False

    def honours_effect(self, effect: Effect) -> bool:
        return True  # or `estimate` refuses it by name

    def seconds_for_workload(self, workload: Workload) -> float:
        return seconds_of_invariant_fit(workload)
