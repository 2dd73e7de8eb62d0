import numpy as np

from spintomo import Multipoles
from spintomo.plugin import Check, Finding, Plot, Series, Study, Verdict

from ._coefficients import on_equator
from ._statistics import LOG_PLOT_FLOOR, ROUNDING, exact

_VISIBLE = 100 * ROUNDING  # aliasing that cannot be mistaken for rounding


def _aliased(truth: Multipoles, phi: np.ndarray) -> np.ndarray:
    """The in-plane estimate from equally weighted axes, by the paper's filter and orthogonality sum."""
    from scipy.special import poch

    out = np.zeros_like(truth.values)
    for k in range(truth.k_max + 1):
        q = np.arange(-k, k + 1, 2)
        # d^k_q0 on the equator.
        element = (-1.0) ** ((k + q) // 2) / np.sqrt(np.pi * poch((k - q + 1) / 2, 0.5) * poch((k + q + 1) / 2, 0.5))
        waves = np.exp(1j * np.outer(q, phi))
        coefficients = np.array([truth[k, order] for order in q.tolist()])
        along_axes = (element * coefficients) @ waves
        backprojected = waves.conj() @ along_axes / phi.size / element
        stored = q >= 0
        out[k, q[stored]] = backprojected[stored]
    return out


def _largest_errors(values: np.ndarray, truth: Multipoles, seen: np.ndarray) -> np.ndarray:
    """By degree, among the multipoles that the plane sees."""
    return np.where(seen, np.abs(values - truth.values), 0).max(axis=1)


class PlaneAliasing(Check):
    """On A equally spaced axes in the plane, aliasing starts at k = A and mixes orders 2A apart."""

    name = "plane-aliasing"
    applies_to = "infinite data on the equator, and a k_max of at least the number of axes"

    def evaluate(self, study: Study) -> Verdict:
        findings = []
        series = []
        for cell, label, title in study:
            found = cell.first(label).estimate.multipoles
            axes = len(cell.layout)
            if not (cell.infinite and on_equator(cell.layout) and found.k_max >= axes):
                continue
            truth = cell.truth.resized(found.k_max)
            predicted = _aliased(truth, cell.layout.phi)
            seen = predicted != 0
            measured = _largest_errors(found.values, truth, seen)
            expected = _largest_errors(predicted, truth, seen)
            findings.append(exact(f"{title}: distance from the prediction", np.abs(found.values - predicted).max()))
            if expected[axes] < _VISIBLE:
                findings.append(
                    Finding(f"{title}: nothing to alias at k = A", 0, expected[axes], status="inconclusive")
                )
            else:
                aliased_degrees = np.flatnonzero(measured > ROUNDING)
                first_aliased = int(aliased_degrees[0]) if aliased_degrees.size else 0
                findings.append(exact(f"{title}: first aliased degree", first_aliased, axes, tolerance=0))
            degrees = np.arange(found.k_max + 1)
            series.append(Series(title, degrees, np.maximum(measured, LOG_PLOT_FLOOR), style="points", group=title))
            series.append(Series("", degrees[axes:], expected[axes:], group=title))
        return Verdict(
            "On A equally spaced axes the even part is exact below degree A. From k = A on, orders 2A apart mix.",
            "The tolerance allows only for rounding errors. The check needs infinite data on the equator, and k_max "
            ">= A.",
            findings,
            [Plot("Measured (points) and predicted (lines)", "degree k", "largest error", series, "y")],
        )
