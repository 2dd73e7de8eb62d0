from typing import Any, Self

from pydantic import Field

from spintomo import Estimate, Noise, Shots, reconstruct
from spintomo.analysis.quantities.physical import projected_onto_a_state
from spintomo.host.roles import ProjectsOntoStates
from spintomo.model.estimate import Damping, Hemisphere
from spintomo.plugin import Degree, Estimator, Workload
from spintomo.support import timings

from ._backprojection import other_damping


class Projected(Estimator, ProjectsOntoStates):
    """A linear estimate, projected onto the nearest state: the cheap route to a positive matrix."""

    name = "projected"
    resamples = 40

    of: str | None = Field(None, description="the linear estimator; by default one that suits the axes")
    k_max: Degree | None = Field(None, description="passed on to it")
    hemisphere: Hemisphere | None = Field(None, description="passed on to it")
    damping: Damping | None = Field(None, description="passed on to it")
    options: dict[str, Any] = Field(default_factory=dict, description="its other options")

    def estimate(self, shots: Shots, noise: Noise) -> Estimate:
        own = self.model_dump(include={"k_max", "hemisphere", "damping"}, exclude_none=True)
        linear = reconstruct(shots, self.of, noise=noise, **(self.options | own))
        return projected_onto_a_state(linear)

    @classmethod
    def options_for_projecting(cls, linear: Estimate) -> dict[str, Any]:
        return {"of": linear.estimator, "options": dict(linear.options)}

    def seconds_for_workload(self, workload: Workload) -> float:
        return workload.seconds_of_a_linear_fit(self.k_max) + timings.seconds_of_projection(workload.levels)

    def counterpart_with_other_damping(self) -> Self | None:
        if self.damping is None:  # the linear estimator may have none
            return None
        return self.model_copy(update={"damping": other_damping(self.damping)})
