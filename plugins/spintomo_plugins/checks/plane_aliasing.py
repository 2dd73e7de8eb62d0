import numpy as np

from spintomo import Multipoles
from spintomo.plugin import Check, Finding, Plot, Series, Study, Verdict

from ._coefficients import on_equator
from ._statistics import ROUNDING, exact


def _aliased(truth: Multipoles, phi: np.ndarray) -> np.ndarray:
    """The in-plane estimate from equally weighted axes, by the paper's filter and orthogonality sum."""
    from scipy.special import poch

    out = np.zeros_like(truth.values)
    for k in range(truth.k_max + 1):
        q = np.arange(-k, k + 1, 2)
        element = (-1.0) ** ((k + q) // 2) / np.sqrt(np.pi * poch((k - q + 1) / 2, 0.5) * poch((k + q + 1) / 2, 0.5))
        waves = np.exp(1j * np.outer(q, phi))
        along_axes = (element * np.array([truth[k, order] for order in q.tolist()])) @ waves
        out[k, q[q >= 0]] = (waves.conj() @ along_axes / phi.size / element)[q >= 0]
    return out


class PlaneAliasing(Check):
    """On A equally spaced axes in the plane, aliasing starts at k = A and mixes orders 2A apart."""

    name = "plane-aliasing"
    applies_to = "infinite data on the equator, and a k_max of at least the number of axes"

    def evaluate(self, study: Study) -> Verdict:
        findings, series = [], []
        for cell, label, title in study:
            found, axes = cell.first(label).estimate.multipoles, len(cell.layout)
            if not (cell.infinite and on_equator(cell.layout) and found.k_max >= axes):
                continue
            truth = cell.truth.resized(found.k_max)
            predicted = _aliased(truth, cell.layout.phi)
            measured, expected = (
                np.where(predicted != 0, np.abs(values - truth.values), 0).max(axis=1)
                for values in (found.values, predicted)
            )
            findings.append(exact(f"{title}: distance from the prediction", np.abs(found.values - predicted).max()))
            if expected[axes] < 100 * ROUNDING:
                findings.append(
                    Finding(f"{title}: nothing to alias at k = A", 0, expected[axes], status="inconclusive")
                )
            else:
                findings.append(exact(f"{title}: first aliased degree", int(np.argmax(measured > ROUNDING)), axes, 0))
            degrees = np.arange(found.k_max + 1)
            series.append(Series(title, degrees, np.maximum(measured, 1e-18), style="points", group=title))
            series.append(Series("", degrees[axes:], expected[axes:], group=title))
        return Verdict(
            "On A equally spaced axes the even part is exact below degree A. From k = A on, orders 2A apart mix.",
            "Rounding error only. The check needs infinite data on the equator, and k_max >= A.",
            findings,
            [Plot("Measured (points) and predicted (lines)", "degree k", "largest error", series, "y")],
        )
