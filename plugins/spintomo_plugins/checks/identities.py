import numpy as np

from spintomo import Layout
from spintomo.plugin import Check, Plot, Series, Study, Verdict

from ._statistics import exact


class Identities(Check):
    """The paper's formulas for p_m, for its moments and for the centre of mass of W reproduce infinite data."""

    name = "identities"
    applies_to = "infinite data at a fixed atom number with no axis noise, and an estimate through degree 2j"

    def evaluate(self, study: Study) -> Verdict:
        worst: dict[str, list[float]] = {"p_m": [], "<m> / j": [], "<m²> / j²": [], "centre of mass / j": []}
        for cell, label, _ in study:
            found, j, layout = cell.first(label).estimate.multipoles, cell.j, cell.layout
            if not cell.infinite or found.k_max < 2 * j or cell.noise.sigma_atoms or cell.noise.moves_axes:
                continue
            measured, m = cell.shots(0).count.reshape(len(layout), -1), np.arange(j, -j - 1, -1)
            moments, axes = found.moments(j), layout.vectors
            heights, weights = np.polynomial.legendre.leggauss(found.k_max + 2)
            theta, phi = np.arccos(heights), np.arange(found.k_max + 2) * 2 * np.pi / (found.k_max + 2)
            mass = (found.wigner(theta, phi) * weights[:, None] * phi[1]).ravel()
            centre = mass @ Layout(theta.repeat(phi.size), np.tile(phi, theta.size)).vectors
            errors = (
                found.probabilities(layout.theta, layout.phi, j) - measured,
                (axes @ moments.mean - measured @ m) / j,
                (np.sum(axes @ moments.second * axes, axis=1) - measured @ m**2) / j**2,
                (axes @ centre * np.sqrt(j * (j + 1) * (2 * j + 1) / (4 * np.pi)) - measured @ m) / j,
            )
            for values, error in zip(worst.values(), errors):
                values.append(np.abs(error).max())
        series = [
            Series(name, np.arange(len(v)) + 1, np.maximum(v, 1e-18), style="points") for name, v in worst.items()
        ]
        return Verdict(
            "The estimate's multipoles give back p_m along every axis, its first two moments from k <= 2, and "
            "the mean spin as the centre of mass of the Wigner function.",
            "Rounding error only. The check needs noise-free infinite data and every degree.",
            [exact(f"largest error of {name}", max(values)) for name, values in worst.items() if values],
            [Plot("Largest error", "estimate", "error", series, "y")],
        )
