import numpy as np

from spintomo import Layout, Multipoles
from spintomo.plugin import Cell, Check, Plot, Series, Study, Verdict

from ._statistics import LOG_PLOT_FLOOR, exact

_IDENTITIES = ("p_m", "<m> / j", "<m²> / j²", "centre of mass / j")


def _centre_of_mass(multipoles: Multipoles) -> np.ndarray:
    """The integral of n W(n) over the sphere, by a quadrature that is exact for it."""
    size = multipoles.k_max + 2
    heights, weights = np.polynomial.legendre.leggauss(size)
    theta = np.arccos(heights)
    phi = np.arange(size) * 2 * np.pi / size
    mass = multipoles.wigner(theta, phi) * weights[:, None] * (2 * np.pi / size)
    directions = Layout(theta.repeat(size), np.tile(phi, size)).vectors
    return mass.ravel() @ directions


def _errors(cell: Cell, found: Multipoles) -> list[np.ndarray]:
    """For each of the identities, what the estimate gives on every axis less what the data show."""
    j = cell.j
    layout = cell.layout
    axes = layout.vectors
    m = np.arange(j, -j - 1, -1)
    probabilities = cell.shots(0).count.reshape(len(layout), -1)
    moments = found.moments(j)
    mean_squares = np.sum(axes @ moments.second * axes, axis=1)
    mean_from_wigner = axes @ _centre_of_mass(found) * np.sqrt(j * (j + 1) * (2 * j + 1) / (4 * np.pi))
    return [
        found.probabilities(layout.theta, layout.phi, j) - probabilities,
        (axes @ moments.mean - probabilities @ m) / j,
        (mean_squares - probabilities @ m**2) / j**2,
        (mean_from_wigner - probabilities @ m) / j,
    ]


class Identities(Check):
    """The paper's formulas for p_m, for its moments and for the centre of mass of W reproduce infinite data."""

    name = "identities"
    applies_to = "infinite data at a fixed atom number with no axis noise, and an estimate through degree 2j"

    def evaluate(self, study: Study) -> Verdict:
        worst: dict[str, list[float]] = {name: [] for name in _IDENTITIES}
        for cell, label, _ in study:
            found = cell.first(label).estimate.multipoles
            if not cell.infinite or found.k_max < 2 * cell.j or cell.noise.sigma_atoms or cell.noise.moves_axes:
                continue
            for name, error in zip(_IDENTITIES, _errors(cell, found)):
                worst[name].append(np.abs(error).max())
        series = []
        for name, values in worst.items():
            series.append(Series(name, np.arange(len(values)) + 1, np.maximum(values, LOG_PLOT_FLOOR), style="points"))
        return Verdict(
            "The estimate's multipoles give back p_m along every axis, its first two moments from k <= 2, and "
            "the mean spin as the centre of mass of the Wigner function.",
            "The tolerance allows only for rounding errors. The check needs noise-free infinite data and every degree.",
            [exact(f"largest error of {name}", max(values)) for name, values in worst.items() if values],
            [Plot("Largest error", "estimate", "error", series, "y")],
        )
