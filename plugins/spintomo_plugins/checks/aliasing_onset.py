import numpy as np
from pydantic import Field

from spintomo.plugin import Check, Finding, Plot, Series, Study, Verdict

from ._coefficients import on_equator
from ._statistics import exact

_ONSET = 0.5  # of the error that random axes would give
_NO_POWER = 1e-20  # a degree with less holds only rounding, and has no relative error
_LEAST_DIVISOR = 1e-30  # for such a degree


def _onset(error: np.ndarray, axes: int) -> int:
    """The first degree whose relative error nears that of random axes; one past the last, if none does."""
    for k in range(1, error.size):
        at_random = np.sqrt(2 * k / axes)
        if error[k] > _ONSET * at_random:
            return k
    return error.size


class AliasingOnset(Check):
    """Evenly spaced axes stop suppressing aliasing near the degree pi / (their spacing)."""

    name = "aliasing-onset"
    applies_to = (
        "infinite data over the sphere, of a state with power in every degree, "
        "and a k_max beyond pi over the spacing of the axes"
    )

    tolerance: float = Field(0.35, gt=0, description="relative accuracy granted to the paper's rough estimate")

    def evaluate(self, study: Study) -> Verdict:
        findings = []
        series = []
        for cell, label, title in study:
            if not cell.infinite or on_equator(cell.layout):
                continue
            found = cell.first(label).estimate.multipoles
            truth = cell.truth.resized(found.k_max)
            error = np.sqrt((found - truth).spectrum() / np.maximum(truth.spectrum(), _LEAST_DIVISOR))
            spacing = np.sqrt(2 * np.pi / len(cell.layout))  # each axis covers a square of the hemisphere
            limit = np.pi / spacing
            text = f"{title}: first degree with {_ONSET:.0%} of the aliasing of random axes"
            if found.k_max < (1 + self.tolerance) * limit or truth.spectrum().min() < _NO_POWER:
                findings.append(Finding(f"{text}; too few degrees", limit, found.k_max, status="inconclusive"))
                continue
            findings.append(exact(text, _onset(error, len(cell.layout)), limit, self.tolerance * limit))
            findings.append(Finding(f"{title}: relative error at k = π/Δη", None, error[round(limit)]))
            series.append(Series(title, np.arange(1, found.k_max + 1) / limit, error[1:]))
        return Verdict(
            "On A axes spaced by Δη = √(2π/A), aliasing sets in near k = π/Δη. From there on they do no better than "
            "random ones, whose relative error is √(2k/A): with many axes, milder than the paper's “unreliable”.",
            f"The paper calls this a rough estimate; it is granted ±{self.tolerance:.0%}. The check needs infinite "
            "data of a state with power in every degree.",
            findings,
            [Plot("Aliasing", "k Δη / π", "relative error of degree k", series)],
        )
