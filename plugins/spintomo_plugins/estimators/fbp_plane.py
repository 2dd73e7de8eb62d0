import math
from functools import partial
from typing import Any

from pydantic import Field

from spintomo import InputError, Noise, Shots
from spintomo.host.roles import ScoredLayout
from spintomo.model.estimate import Hemisphere
from spintomo.plugin import LinearFit, ReconstructionRequest, Suitability, Workload, localisation_of, plane_fit

from ._backprojection import Backprojection, asks_for_backprojection, axes_suffice
from ._priorities import ASKED_FOR, AXES_SUFFICE


def _require_a_covered_circle(request: ReconstructionRequest) -> None:
    """A given k_max is used whatever the gaps."""
    survey = request.survey
    if survey.plane is None:
        fault = f"lie up to {math.degrees(survey.distance):.2g}° off the nearest"
    elif survey.supported == 0 and "k_max" not in request.options:
        fault = "do not cover it"
    else:
        return
    remedy = "Leave it out, or use the estimator 'likelihood'" if survey.is_near_a_plane else "Leave it out"
    raise InputError(f"hemisphere needs axes all around one great circle; these {fault}. {remedy}.")


class PlaneBackprojection(Backprojection):
    """Filtered backprojection for axes on one great circle, with a j for each shot."""

    name = "fbp-plane"

    hemisphere: Hemisphere | None = Field(
        None, description="the side of the plane that holds the state; without it, only the mirror-even part"
    )

    def fit(self, shots: Shots, noise: Noise) -> LinearFit:
        damped = self.damping == "paper"
        extent = partial(localisation_of, shots, noise)
        return plane_fit(shots, noise, k_max=self.k_max, damped=damped, hemisphere=self.hemisphere, localisation=extent)

    @classmethod
    def suitability_for_request(cls, request: ReconstructionRequest) -> Suitability | None:
        is_just_off_a_plane = request.survey.plane is None and request.survey.is_near_a_plane
        if is_just_off_a_plane and request.options.keys() == {"hemisphere"} and request.localisation is not None:
            return None  # as behind a pulse error; the likelihood takes such axes
        if "hemisphere" in request.options:
            _require_a_covered_circle(request)
        if request.survey.plane is None:
            return None
        reason = "the axes lie on one great circle and cover it"
        if asks_for_backprojection(request):
            return Suitability(priority=ASKED_FOR, reason=reason)
        if axes_suffice(request):
            return Suitability(priority=AXES_SUFFICE, reason=reason)
        return None

    @classmethod
    def options_to_score(cls, layout: ScoredLayout) -> dict[str, dict[str, Any]]:
        return {} if layout.plane is None else cls._with_each_damping(layout, hemisphere=layout.hemisphere)

    def check_workload(self, workload: Workload) -> None:
        if workload.is_planar is False:
            raise InputError("In-plane backprojection needs all axes on one great circle. Use 'fbp' or 'direct'.")

    def seconds_for_workload(self, workload: Workload) -> float:
        supported = min(workload.levels, workload.axes)
        return workload.seconds_of_a_linear_fit(self.k_max or supported)
