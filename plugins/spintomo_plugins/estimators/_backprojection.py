"""What the two backprojections share."""

from collections.abc import Callable
from typing import Any, Self

from pydantic import Field

from spintomo import Estimate, Noise, Shots
from spintomo.host.roles import ScoredLayout, SuitsSomeLayouts
from spintomo.model.estimate import Damping
from spintomo.plugin import Degree, LinearEstimator, ReconstructionRequest, WienerFilter


def other_damping(damping: Damping) -> Damping:
    """The damping to compare this one with."""
    return "paper" if damping == "none" else "none"


def asks_for_backprojection(request: ReconstructionRequest) -> bool:
    """Whether the user gave something that no other linear estimator takes."""
    return request.needs_weights or "damping" in request.options or "hemisphere" in request.options


def axes_suffice(request: ReconstructionRequest) -> bool:
    """Whether they support a picture, or at least the degree that was asked for."""
    survey = request.survey
    wanted = request.options.get("k_max") or survey.two_j
    return survey.supported >= min(survey.picture_degree, wanted)


class Backprojection(LinearEstimator, SuitsSomeLayouts):
    k_max: Degree | None = Field(None, description="highest degree; by default what the axes support for this state")
    damping: Damping = Field("paper", description="how the noisy high degrees are suppressed")

    @property
    def is_linear(self) -> bool:
        return self.damping != "wiener"

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        fit = self.fit(shots, noise)
        if self.is_linear:
            return fit.estimate()
        return WienerFilter(fit).estimate()

    def refitter(self, estimate: Estimate, shots: Shots) -> Callable[[Shots], Estimate]:
        fixed = self.model_copy(update={"k_max": estimate.k_max})
        if self.is_linear:
            return lambda resample: fixed(resample, estimate.noise)
        wiener = WienerFilter(fixed.fit(shots, estimate.noise))
        return lambda resample: wiener.replica(fixed.fit(resample, estimate.noise))

    @classmethod
    def _with_each_damping(cls, layout: ScoredLayout, **options: Any) -> dict[str, dict[str, Any]]:
        """For `options_to_score`. Without a blur the damping does nothing."""
        damped = {"k_max": layout.k_max, **options}
        undamped = damped | {"damping": "none"}
        if layout.is_blurred:
            return {f"{cls.name}, undamped": undamped, cls.name: damped}
        return {cls.name: undamped}

    def counterpart_with_other_damping(self) -> Self:
        return self.model_copy(update={"damping": other_damping(self.damping)})
