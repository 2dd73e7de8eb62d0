from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, field_serializer, model_validator

from spintomo import InputError
from spintomo.plugin import Mixture, StateGenerator


class OwnState(StateGenerator):
    """Your own ket or density matrix, with rows m = +j ... -j."""

    name = "qobj"

    state: Any = Field(None, description="a qutip.Qobj, an array, or a table of `real` and `imag` arrays")
    file: str | None = Field(None, description="a file from numpy.save(file, state.full())")

    @model_validator(mode="after")
    def _one_of_two(self) -> Self:
        if (self.state is None) == (self.file is None):
            raise ValueError("Give exactly one of state and file.")
        return self

    @field_serializer("state")
    def _as_lists(self, state: Any) -> Any:
        if state is None or isinstance(state, dict):
            return state
        array = self._array()
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}

    def _array(self) -> np.ndarray:
        state = self.state
        try:
            if isinstance(state, dict):
                return np.asarray(state["real"], float) + 1j * np.asarray(state.get("imag", 0), float)
            if hasattr(state, "full"):
                state = state.full()
            return np.asarray(state, complex)
        except (KeyError, TypeError, ValueError):
            raise InputError("state must be a Qobj, an array of numbers, or a table of real and imag.") from None

    def self_contained(self, folder: Path) -> Self:
        if self.file is None:
            return self
        try:
            array = np.load(folder / self.file, allow_pickle=False)
            return type(self)(state=array.astype(complex))
        except (OSError, ValueError, AttributeError, EOFError) as error:
            raise InputError(
                f"Cannot read the state in {self.file}: {error}. Write it with numpy.save(file, state.full())."
            ) from None

    def make(self, j: float) -> Mixture:
        own = self.self_contained(Path())
        if hasattr(own.state, "full"):  # a Qobj is passed whole, so that its dims are checked
            return Mixture.from_state(own.state)
        return Mixture.from_state(own._array())
