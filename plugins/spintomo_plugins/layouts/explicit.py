from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from spintomo import Layout, read_layout
from spintomo.plugin import LayoutGenerator


def _as_list(values: Any) -> list[Any]:
    if hasattr(values, "unit") or hasattr(values, "units"):
        raise ValueError("Give plain numbers with no unit, and angles in radians.")
    return np.atleast_1d(values).tolist()


Column = Annotated[tuple[float, ...], BeforeValidator(_as_list)]


class Explicit(LayoutGenerator):
    """The axes that you list, or those in a file such as the layout.csv of `spintomo design`."""

    name = "explicit"

    file: str | None = Field(None, description="a table of theta, phi, and optionally weight and shots")
    theta: Column | None = Field(None, description="polar angles, or one for all")
    phi: Column | None = Field(None, description="azimuths, or one for all")
    weight: Column | None = Field(None, description="from the spacing of the axes by default")
    shots: Column | None = Field(None, description="shots on each axis")

    @model_validator(mode="after")
    def _file_or_lists(self) -> Self:
        if self.file:
            is_valid = all(column is None for column in (self.theta, self.phi, self.weight, self.shots))
        else:
            is_valid = self.theta is not None and self.phi is not None
        if not is_valid:
            raise ValueError("Give either file, or theta and phi.")
        return self

    def self_contained(self, folder: Path) -> Self:
        if not self.file:
            return self
        columns = vars(read_layout(folder / self.file))
        return type(self)(**columns)

    def make(self) -> Layout:
        if self.file:
            return read_layout(self.file)
        return Layout(self.theta or (), self.phi or (), self.weight, self.shots)
