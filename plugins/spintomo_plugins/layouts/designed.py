from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from spintomo import InputError, Layout, Noise, design_layout, state_function
from spintomo.plugin import Degree, LayoutGenerator

from .explicit import Explicit


class Designed(LayoutGenerator):
    """What `spintomo design` finds. A scenario runs the search once, when it is loaded."""

    name = "designed"

    j: float = Field(description="the spin")
    objective: Literal["error-scale", "exact", "state", "squeezing"] = "error-scale"
    axes: int | None = Field(None, description="number of distinct axes")
    k_max: Degree | None = Field(None, description="highest degree")
    shots: int | None = Field(None, description="the budget")
    state: dict[str, Any] | None = Field(None, description="the expected state: a table of its name and options")
    noise: dict[Literal["sigma_n", "sigma_omega", "sigma_phi", "phase_noise"], float] = Field(
        default_factory=dict, description="the expected noise"
    )
    angle_uncertainty: float | None = Field(None, description="of the narrow axis, for squeezing")
    seed: int = Field(0, ge=0, description="of the search")

    def make(self) -> Layout:
        if self.state is not None and "name" not in self.state:
            raise InputError('The expected state needs name = "...".')
        state = self.state and state_function(**self.state).make(self.j)
        return design_layout(**dict(self) | {"state": state, "noise": Noise(**dict[str, float](self.noise))}).layout  # type: ignore[arg-type]

    def self_contained(self, folder: Path) -> Explicit:
        return Explicit(**vars(self.make()))
