import numpy as np

from spintomo import Multipoles
from spintomo.plugin import Check, Finding, Plot, Series, Study, Verdict

from ._statistics import exact

_QUADRATURE_DEGREE = 100  # above it, the state must lie in its hemisphere to rounding error


def _folded(truth: Multipoles, side: int) -> np.ndarray:
    """The multipoles of W(z) + W(-z), cut off at the equator, by quadrature with SciPy's harmonics."""
    from scipy.special import roots_legendre, sph_harm_y_all

    size = truth.k_max + 1
    nodes, weights = roots_legendre(size + 1)
    theta = np.arccos(side * (nodes + 1) / 2)  # the nodes, moved from [-1, 1] to one hemisphere
    phi = np.arange(2 * size) * np.pi / size
    folded = truth.wigner(theta, phi) + truth.wigner(np.pi - theta, phi)
    over_phi = np.fft.fft(folded)[:, :size] * np.pi / size  # [theta, q]
    harmonics = sph_harm_y_all(size - 1, size - 1, theta, 0)[:, :size].real  # [k, q, theta]
    return np.einsum("kqt,t,tq->kq", harmonics, weights / 2, over_phi)


class Completion(Check):
    """Completing a hemisphere folds the Wigner function onto it, which is exact only as j grows."""

    name = "completion"
    applies_to = "infinite data, and an estimator with a hemisphere"

    def evaluate(self, study: Study) -> Verdict:
        findings = []
        points = []
        for cell, label, title in study:
            side = {"north": 1, "south": -1}.get(cell.first(label).estimate.assumed_hemisphere or "")
            if not (cell.infinite and side):
                continue
            found = cell.first(label).estimate.multipoles
            truth = cell.truth.resized(found.k_max)
            predicted = _folded(truth, side) if found.k_max <= _QUADRATURE_DEGREE else truth.values
            error = np.abs(found.values - truth.values).max()
            expected = np.abs(predicted - truth.values).max()
            findings.append(exact(f"{title}: distance from the prediction", np.abs(found.values - predicted).max()))
            findings.append(Finding(f"{title}: largest error against the truth", expected, error))
            points.append((cell.j, error, expected))
        spins, errors, expectations = np.reshape(points, (-1, 3)).T
        series = [Series("measured", spins, errors, style="points"), Series("quadrature", spins, expectations)]
        return Verdict(
            "Completion returns W(z) + W(−z) on the named hemisphere. The tail that a finite spin has in the "
            "other hemisphere is its error, which falls quickly with j.",
            "The tolerance allows only for rounding errors. The check needs infinite data and an estimator with a "
            "hemisphere.",
            findings,
            [Plot("Error of the completion", "j", "largest error of a multipole", series, "xy")],
        )
