import numpy as np
from pydantic import Field

from spintomo.plugin import Check, Plot, Series, Study, Verdict

from ._coefficients import can_tell_the_multipoles, mirror_even, on_equator
from ._statistics import LOG_PLOT_FLOOR, exact


def _envelope(label: str, errors: list[np.ndarray]) -> Series:
    """The largest error of each degree, over cells that reach different degrees."""
    largest = np.full(max(error.size for error in errors), LOG_PLOT_FLOOR)
    for error in errors:
        largest[: error.size] = np.maximum(largest[: error.size], error)
    return Series(label, np.arange(largest.size), largest, style="points")


class ExactRecovery(Check):
    """On infinite data the estimate is the truth; on the equator, its even part, with the odd part zero."""

    name = "exact-recovery"
    applies_to = "infinite data"

    tolerance: float = Field(1e-10, gt=0, description="largest error of any multipole")
    odd_part: bool = Field(True, description="whether the part that the equator does not see must be zero")

    def evaluate(self, study: Study) -> Verdict:
        findings = []
        errors_by_label: dict[str, list[np.ndarray]] = {}
        for cell, label, title in study:
            if not cell.infinite or not can_tell_the_multipoles(cell, label):
                continue
            found = cell.first(label).estimate.multipoles
            error = np.abs((found - cell.truth.resized(found.k_max)).values)
            if on_equator(cell.layout):
                even = mirror_even(found.k_max)
                error[~even] = np.abs(found.values[~even]) if self.odd_part else 0
                findings.append(exact(f"{title}: even part", error[even].max(), 0, self.tolerance))
                if self.odd_part:
                    findings.append(exact(f"{title}: odd part", error[~even].max(initial=0), 0, self.tolerance))
            else:
                findings.append(exact(title, error.max(), 0, self.tolerance))
            errors_by_label.setdefault(label, []).append(error.max(axis=1))
        series = [_envelope(label, errors) for label, errors in errors_by_label.items()]
        return Verdict(
            f"With infinite data, every multipole through the estimate's degree is right to {self.tolerance:g}. "
            f"Axes on the equator give those with k + q even{', and zero for the others' if self.odd_part else ''}.",
            "The tolerance allows for rounding, and for the convergence of an iteration. The check applies to the "
            "sampler 'exact'.",
            findings,
            [Plot("Largest error over all cells", "degree k", "error of a multipole", series, "y")],
        )
