from typing import Any

from spintomo import Estimate, InputError, Noise, Shots
from spintomo.host.roles import ScoredLayout
from spintomo.plugin import LinearFit, ReconstructionRequest, Suitability, Workload, sphere_fit
from spintomo.tomography.from_histograms import estimate_from_histograms

from ._backprojection import Backprojection, asks_for_backprojection, axes_suffice
from ._priorities import ASKED_FOR, AXES_SUFFICE


class FilteredBackprojection(Backprojection):
    """Filtered backprojection for axes over the whole sphere, with a j for each shot."""

    name = "fbp"

    def fit(self, shots: Shots, noise: Noise) -> LinearFit:
        return sphere_fit(shots, noise, k_max=self.k_max, damped=self.damping == "paper")

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        is_plain = self.is_linear and type(self).fit is FilteredBackprojection.fit
        if is_plain and shots._histograms is not None:
            estimate = estimate_from_histograms(self.fit, shots._histograms, noise)
            if estimate is not None:
                return estimate
        return super().estimate(shots, noise)

    @classmethod
    def suitability_for_request(cls, request: ReconstructionRequest) -> Suitability | None:
        if request.survey.plane is not None:
            return None
        if asks_for_backprojection(request):
            return Suitability(priority=ASKED_FOR, reason="the axes cover the sphere, and the options ask for it")
        if axes_suffice(request):
            reason = "the axes cover the sphere, and they do not determine every degree of one small spin"
            return Suitability(priority=AXES_SUFFICE, reason=reason)
        return None

    @classmethod
    def options_to_score(cls, layout: ScoredLayout) -> dict[str, dict[str, Any]]:
        return cls._with_each_damping(layout) if layout.plane is None else {}

    def check_workload(self, workload: Workload) -> None:
        if workload.is_planar and self.k_max is None:
            raise InputError("The full-sphere filter is wrong for axes in one plane. Use 'fbp-plane'.")

    def seconds_for_workload(self, workload: Workload) -> float:
        return workload.seconds_of_a_linear_fit(self.k_max)
