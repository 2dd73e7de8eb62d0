from typing import Self

import numpy as np
from pydantic import Field, model_validator

from spintomo.plugin import CountEffect


class BadShots(CountEffect):
    """Some shots are empty, and in some one image is saturated. It only simulates: select such shots away."""

    name = "bad-shots"
    stage = "counts"
    fittable = ()

    empty: float = Field(0.0, ge=0, le=1, description="share of the shots that have no atoms")
    saturated: float = Field(0.0, ge=0, le=1, description="share in which one of the two images reads its full scale")
    full_scale: float | None = Field(None, gt=0, description="in counts; by default the shot's whole atom number")

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.empty + self.saturated > 1:
            raise ValueError("empty + saturated must be at most 1. Give shares, not %.")
        return self

    def draw(self, up: np.ndarray, down: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        lot = rng.random(up.size)
        is_empty = lot < self.empty
        is_saturated = lot >= 1 - self.saturated
        hits_up = rng.random(up.size) < 0.5
        full_scale = self.full_scale or up + down
        seen_up = np.where(is_saturated & hits_up, full_scale, up)
        seen_down = np.where(is_saturated & ~hits_up, full_scale, down)
        return np.where(is_empty, 0.0, seen_up), np.where(is_empty, 0.0, seen_down)
