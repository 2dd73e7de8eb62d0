from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from spintomo import Estimate, InputError, Noise, Shots
from spintomo.host.roles import ScoredLayout, SuitsSomeLayouts
from spintomo.plugin import (
    Degree,
    LinearEstimator,
    LinearFit,
    ReconstructionRequest,
    Suitability,
    Survey,
    Workload,
    least_squares_fit,
)
from spintomo.support import budgets

from ._priorities import INVERTS_EXACTLY, LAST_RESORT

_SMALL_SPIN_DEGREE = 60  # 2j up to which direct inversion is the default for a fixed j
_AFFORDABLE_DEGREE = 200  # 2j up to which a partial inversion goes through every degree
_STATE_A_POLICY = "State a policy: 'post-select', 'nominal' or 'rescale'. Or use backprojection."
_LEAST_PARTIAL_DEGREE = 20  # of a larger spin; the axes still determine parts of these degrees


def _options_for_too_few_axes(survey: Survey) -> dict[str, Any]:
    is_affordable = survey.two_j <= _AFFORDABLE_DEGREE
    k_max = survey.two_j if is_affordable else max(_LEAST_PARTIAL_DEGREE, survey.determined)
    options: dict[str, Any] = {"partial": True, "k_max": k_max}
    if not survey.fixed_j:
        options["policy"] = "rescale"
    return options


class Direct(LinearEstimator, SuitsSomeLayouts):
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
        j = self.j or max(0.5, round(2 * shots.mean_j) / 2)
        at_one_spin, dropped = self._brought_to_spin(shots, j)
        fit = least_squares_fit(at_one_spin, noise, k_max=self.k_max, partial=self.partial)
        note = f"Policy {self.policy} at j = {j:g}: dropped {dropped:g} of {shots.total:g} shots."
        return replace(fit, notes=(note,) if self.policy else (), diagnostics={"dropped": dropped})

    def _brought_to_spin(self, shots: Shots, j: float) -> tuple[Shots, float]:
        """The shots as the policy brings them to the spin j, and how many it drops."""
        measured = np.rint(2 * shots.j) / 2
        if self.policy is None and np.any(measured != j):
            raise InputError(
                f"Direct inversion works at one spin, j = {j:g}, and the shots have j from {measured.min():g} to "
                f"{measured.max():g}. {_STATE_A_POLICY}"
            )
        window = self.window if self.policy == "post-select" else np.inf
        keep = np.abs(measured - j) <= window
        if not keep.any():
            raise InputError(f"No shot has j within {self.window:g} of {j:g}. Widen the window, or set j.")
        kept = shots.select(keep)
        dropped = float(shots.count[~keep].sum())
        scale = 1.0 if self.policy == "nominal" else j / np.maximum(measured[keep], 0.5)
        return kept.replace(j=j, m=kept.m * scale), dropped

    @classmethod
    def suitability_for_request(cls, request: ReconstructionRequest) -> Suitability | None:
        survey = request.survey
        is_one_small_spin = survey.fixed_j and survey.two_j <= _SMALL_SPIN_DEGREE
        is_all_determined = survey.plane is None and survey.determined == survey.two_j
        if is_one_small_spin and is_all_determined:
            reason = "j is small and fixed, and the axes determine every degree"
            return Suitability(priority=INVERTS_EXACTLY, reason=reason)
        reason = "the axes are too few or too uneven for backprojection"
        return Suitability(priority=LAST_RESORT, reason=reason, options=_options_for_too_few_axes(survey))

    @classmethod
    def honours_weights_of_shots(cls) -> bool:
        return False

    @classmethod
    def options_to_score(cls, layout: ScoredLayout) -> dict[str, dict[str, Any]]:
        can_invert = layout.is_invertible and layout.plane is None
        if can_invert and budgets.can_predict_least_squares(layout.axes, layout.k_max):
            return {cls.name: {"k_max": layout.k_max}}
        return {}

    def check_workload(self, workload: Workload) -> None:
        if self.policy is None and workload.fixed_j is False:
            raise InputError(f"Direct inversion works at one spin, and the shots will differ in j. {_STATE_A_POLICY}")
        if workload.is_planar and not self.partial and self.k_max != 0:
            raise InputError("Axes in one plane do not determine the state. Use 'fbp-plane', or set partial = true.")

    def seconds_for_workload(self, workload: Workload) -> float:
        return workload.seconds_of_a_linear_fit(self.k_max)
