from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from spintomo import InputError, Layout, Noise, design_layout, make_effect, state_function
from spintomo.plugin import Degree, LayoutGenerator

from .explicit import Explicit

Table = dict[str, Any]


class Designed(LayoutGenerator):
    """What `spintomo design` finds. A scenario runs the search once, when it is loaded."""

    name = "designed"

    j: float = Field(description="the spin")
    objective: Literal["error-scale", "exact", "state", "squeezing", "fidelity", "permutation-invariant"] = (
        "error-scale"
    )
    axes: int | None = Field(None, description="number of distinct axes")
    k_max: Degree | None = Field(None, description="highest degree")
    shots: int | None = Field(None, description="the budget")
    state: dict[str, Any] | None = Field(None, description="the expected state: a table of its name and options")
    noise: dict[Literal["sigma_n", "sigma_omega", "sigma_phi", "phase_noise", "effects"], float | list[Table]] = Field(
        default_factory=dict, description="the expected noise"
    )
    angle_uncertainty: float | None = Field(None, description="of the squeezed axis, for squeezing")
    estimator: str | None = Field(None, description="the estimator to design for, with the objective state")
    seed: int = Field(0, ge=0, description="of the search")

    def make(self) -> Layout:
        if self.state is not None and "name" not in self.state:
            raise InputError('The expected state needs name = "...".')
        state = state_function(**self.state).make(self.j) if self.state else None
        settings: Table = dict(self) | {"state": state, "noise": self._expected_noise()}
        return design_layout(**settings).layout

    def _expected_noise(self) -> Noise:
        fields: Table = dict(self.noise.items())
        tables = fields.pop("effects", [])
        if not isinstance(tables, list) or not all("name" in table for table in tables):
            raise InputError('effects must be a list of tables, each with name = "...".')
        return Noise(**fields, effects=[make_effect(**table) for table in tables])

    def self_contained(self, folder: Path) -> Explicit:
        return Explicit(**vars(self.make()))
