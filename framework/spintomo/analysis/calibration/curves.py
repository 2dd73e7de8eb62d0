"""The reference shots beside the fit: what a physicist looks at, and a test of what is left."""

from dataclasses import dataclass

import numpy as np

from spintomo.host.verdict import Plot, Series

from .fit import ShotsAgainstNoise

_GROUPS_OF_ATOM_NUMBERS = 8
_GROUPS_OF_ANGLES = 40
_TESTED_GROUPS = (12, 4)  # of angles, and of atom numbers
_FEWEST_IN_A_GROUP = 30  # shots, for a mean square to be near enough to Gaussian
_DRAWN_SHOTS = 3000
_BANDS = {"near the equator": 0, "near all up": 1, "near all down": -1}  # cosines
_NEAR = 0.5  # radians
_SAME_ANGLE = 0.1  # radians; only the nearest settings are drawn, since others have another variance


@dataclass(frozen=True, eq=False)
class _Groups:
    """Rows of similar values, in ascending order. ``count`` is each row's."""

    of_row: np.ndarray
    count: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, count: np.ndarray, most: int) -> "_Groups":
        distinct, index = np.unique(values, return_inverse=True)
        if distinct.size > most:
            edges = np.quantile(values, np.linspace(0, 1, most + 1)[1:-1])
            _, index = np.unique(np.searchsorted(edges, values), return_inverse=True)
        return cls(index, count)

    @property
    def shots(self) -> np.ndarray:
        return np.bincount(self.of_row, self.count)

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_row, self.count * values) / self.shots

    def error(self, values: np.ndarray) -> np.ndarray:
        return np.sqrt(self.mean((values - self.mean(values)[self.of_row]) ** 2) / self.shots)


class Curves:
    """Of the rows that the fit used."""

    def __init__(self, comparison: ShotsAgainstNoise) -> None:
        reference, bins = comparison.reference, comparison.bins
        used = np.flatnonzero(bins.row_count)
        self._rows = used
        self._count = bins.row_count[used]
        self._j, self._m = reference.j[used], reference.m[used]
        self._bin_j = bins.j[bins.of_row[used]]
        self._residual = comparison.residuals[0, used]
        self._variance = comparison.expected.variance[0, bins.of_row[used]]
        self._deviations = comparison.deviations[:, :, used]
        theta, phi = reference.theta[used], reference.phi[used]
        self._angle_name, self._angle = ("pulse area θ (°)", theta) if np.ptp(theta) else ("phase φ (°)", phi)
        self._cosine = reference.cosine[used]

    def p_value(self) -> float | None:
        """Of χ² over groups of shots. It counts no fitted value off the degrees of freedom, which is cautious."""
        from scipy.special import chdtrc

        by_angle = _Groups.of(self._cosine.round(6), self._count, _TESTED_GROUPS[0]).of_row
        by_atoms = _Groups.of(self._bin_j, self._count, _TESTED_GROUPS[1]).of_row
        _, index = np.unique(by_angle * _TESTED_GROUPS[1] + by_atoms, return_inverse=True)
        groups = _Groups(index, self._count)
        is_full = groups.shots >= _FEWEST_IN_A_GROUP
        terms = []
        for deviation in self._deviations.reshape(-1, self._count.size):
            scatter = np.maximum(groups.mean(deviation**2), 1)  # a skewed sample that is low also scatters too little
            terms.extend((groups.shots * groups.mean(deviation) ** 2 / scatter)[is_full])
        return float(chdtrc(len(terms), sum(terms))) if terms else None

    def _variance_plot(self) -> Plot:
        series = []
        for name, cosine in _BANDS.items():
            distance = np.abs(np.arccos(self._cosine.clip(-1, 1)) - np.arccos(cosine))
            rows = distance < min(distance.min() + _SAME_ANGLE, _NEAR)
            if not rows.any():
                continue
            groups = _Groups.of(self._bin_j[rows], self._count[rows], _GROUPS_OF_ATOM_NUMBERS)
            atoms = 2 * groups.mean(self._j[rows])
            squares = 4 * self._residual[rows] ** 2
            series.append(Series(name, atoms, groups.mean(squares), groups.error(squares), "points", name))
            series.append(Series("", atoms, 4 * groups.mean(self._variance[rows]), group=name))
        ends = np.array([0, 2 * self._bin_j.max()])
        series.append(Series("an ideal detector on the equator", ends, ends, style="dashed"))
        return Plot("Variance against atom number", "N↑ + N↓, as counted", "variance of N↑ − N↓", series)

    def _rabi_plots(self) -> list[Plot]:
        groups = _Groups.of(self._angle, self._count, _GROUPS_OF_ANGLES)
        angle = np.degrees(groups.mean(self._angle))
        total = 2 * np.maximum(groups.mean(self._j), 1e-300)
        measured = groups.mean(self._j + self._m) / total
        left = groups.mean(self._residual) / total
        curve = [
            Series("measured", angle, measured, groups.error(self._residual) / total, "points", "shots"),
            Series("fitted", angle, measured - left, group="shots"),
            Series("ideal", angle, (1 + groups.mean(self._cosine)) / 2, style="dashed"),
        ]
        of_means, of_variances = self._deviations[:, 0]
        residuals = [
            Series("mean of m", angle, groups.mean(of_means) * np.sqrt(groups.shots), np.ones(angle.size), "points"),
            Series("variance", angle, groups.mean(of_variances) * np.sqrt(groups.shots), None, "points"),
            Series("", angle[[0, -1]], [0, 0], style="truth"),
        ]
        return [
            Plot("Rabi curve", self._angle_name, "N↑ / (N↑ + N↓)", curve),
            Plot("Residuals of the fit", self._angle_name, "misfit, in standard errors", residuals),
        ]

    def _shots_plot(self) -> Plot:
        drawn = slice(None, None, self._rows.size // _DRAWN_SHOTS + 1)
        series = [Series("", self._rows[drawn] + 1, self._deviations[0, 0, drawn], style="data")]
        return Plot("Residuals of single shots", "row", "standardised residual of m", series)

    def plots(self) -> list[Plot]:
        return [self._variance_plot(), *self._rabi_plots(), self._shots_plot()]
