"""Counts of the same outcomes on every axis, as exact probabilities come. As rows they take six times the memory."""

from dataclasses import dataclass

import numpy as np

from .layout import Layout


@dataclass(frozen=True, eq=False)
class AxisHistograms:
    """``counts`` is [axis, m] for one spin j, with m = +j ... -j."""

    layout: Layout
    counts: np.ndarray

    @property
    def j(self) -> float:
        return (self.counts.shape[1] - 1) / 2

    @property
    def m(self) -> np.ndarray:
        return self.j - np.arange(self.counts.shape[1])

    def column(self, name: str) -> np.ndarray | None:
        """The column theta, phi, weight, j or m, with a row for each count."""
        axes, outcomes = self.counts.shape
        if name == "j":
            return np.full(self.counts.size, self.j)
        if name == "m":
            return np.tile(self.m, axes)
        of_each_axis = getattr(self.layout, name)
        return None if of_each_axis is None else np.repeat(of_each_axis, outcomes)
