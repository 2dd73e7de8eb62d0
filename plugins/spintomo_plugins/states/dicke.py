from typing import Self

import numpy as np
from pydantic import Field, model_validator

from spintomo import InputError

from ._oriented import OrientedState

_FEW_EXCITATIONS = 2000


class Dicke(OrientedState):
    """|j, m>, given by m or by the number of excitations j - m."""

    name = "dicke"

    m: float | None = Field(None, description="the projection")
    excitations: int | None = Field(None, ge=0, description="j - m; suits a fluctuating atom number")

    @model_validator(mode="after")
    def _one_of_two(self) -> Self:
        if (self.m is None) == (self.excitations is None):
            raise ValueError("Give exactly one of m and excitations.")
        return self

    def _level(self, j: float) -> float:
        """j - m, which counts the levels from the top."""
        if self.m is not None:
            return j - self.m
        assert self.excitations is not None
        return self.excitations

    def _checked_level(self, j: float) -> int:
        level = self._level(j)
        if level % 1 or not 0 <= level <= 2 * j:
            raise InputError(
                f"A spin j = {j:g} has no Dicke state m = {j - level:g}: m must be one of j, j - 1, ..., -j. "
                "If the atom number fluctuates, give excitations instead of m."
            )
        return int(level)

    def around_z(self, j: float) -> np.ndarray:
        ket = np.zeros(round(2 * j) + 1)
        ket[self._checked_level(j)] = 1
        return ket

    def on_few_levels(self, j: float) -> np.ndarray | None:
        level = self._checked_level(j)
        if level > min(_FEW_EXCITATIONS, j / 2):
            return None
        return np.eye(1, level + 1, level)[0]
