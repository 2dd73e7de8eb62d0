from collections.abc import Callable
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from spintomo import Estimate, InputError, Noise, Shots
from spintomo.plugin import Degree, LinearEstimator, LinearFit, least_squares_fit


class Direct(LinearEstimator):
    """Least-squares inversion for the density matrix at one j."""

    name = "direct"

    k_max: Degree | None = Field(None, description="highest degree; 2j by default")
    policy: Literal["post-select", "nominal", "rescale"] | None = Field(
        None, description="if j varies: keep the shots at one j, or use all with m as it is, or with m scaled by j"
    )
    j: float | None = Field(None, ge=0.5, multiple_of=0.5, description="the one spin; the mean by default")
    window: float = Field(0.0, ge=0, description="post-select also keeps shots this far from j, and scales their m")
    partial: bool = Field(False, description="with too few axes, give what they determine and zero for the rest")

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        if self.window and self.policy != "post-select":
            raise ValueError("window applies only to policy = 'post-select'.")
        return self

    def refitter(self, estimate: Estimate, shots: Shots) -> Callable[[Shots], Estimate]:
        fixed = self.model_copy(update={"j": estimate.j})
        return lambda resample: fixed(resample, estimate.noise)

    def fit(self, shots: Shots, noise: Noise) -> LinearFit:
        shots = shots.occupied()
        measured = np.rint(2 * shots.j) / 2
        j = self.j or max(0.5, round(2 * shots.mean_j) / 2)
        if self.policy is None and np.any(measured != j):
            raise InputError(
                f"Direct inversion works at one spin, j = {j:g}, and the shots have j from {measured.min():g} to "
                f"{measured.max():g}. State a policy: 'post-select', 'nominal' or 'rescale'. Or use backprojection."
            )
        keep = np.abs(measured - j) <= (self.window if self.policy == "post-select" else np.inf)
        if not keep.any():
            raise InputError(f"No shot has j within {self.window:g} of {j:g}. Widen the window, or set j.")
        kept, dropped = shots.select(keep), float(shots.count[~keep].sum())
        scale = 1.0 if self.policy == "nominal" else j / np.maximum(measured[keep], 0.5)
        fit = least_squares_fit(kept.replace(j=j, m=kept.m * scale), noise, k_max=self.k_max, partial=self.partial)
        note = f"Policy {self.policy} at j = {j:g}: dropped {dropped:g} of {shots.total:g} shots."
        return replace(fit, notes=(note,) if self.policy else (), diagnostics={"dropped": dropped})
