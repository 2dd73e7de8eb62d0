from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from spintomo import decohere, state_function
from spintomo.plugin import StateGenerator


class DecoheredState(StateGenerator):
    """Another state, after each atom on its own has depolarised, dephased and decayed: no longer one symmetric spin."""

    name = "decohered"

    of: dict[str, Any] = Field(description="the undisturbed state: a table of its name and options")
    depolarising: float = Field(0.0, ge=0, le=1, description="chance that an atom is replaced by a fully mixed one")
    dephasing: float = Field(0.0, ge=0, le=1, description="chance that an atom loses its phase about z")
    decay: float = Field(0.0, ge=0, le=1, description="chance that an atom that is up falls down")

    @model_validator(mode="after")
    def _names_a_state(self) -> Self:
        if "name" not in self.of:
            raise ValueError('of needs the name of a state, as in of = { name = "cat" }.')
        return self

    def self_contained(self, folder: Path) -> Self:
        undisturbed = state_function(**self.of)
        read_in = undisturbed.self_contained(folder)
        if read_in is undisturbed:
            return self
        return self.model_copy(update={"of": {"name": read_in.name, **read_in.model_dump(mode="json")}})

    def make(self, j: float) -> Any:
        return decohere(state_function(**self.of).make(j), self.depolarising, self.dephasing, self.decay)
