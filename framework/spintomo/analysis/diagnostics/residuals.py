"""Each shot's distance from the fitted mean spin, and tests of whether something predicts it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.moments.fit import MomentFit, fit_with_exact_statements
from spintomo.moments.premises import NO_PREMISES
from spintomo.tomography.corrected import CorrectedShots

CONSUMER = "The diagnosis"
_LEAST_SQUARE = 0.25  # no standardised square counts as less: rare outcomes may not have shown
_LEFT_OVER = 1e-4  # share of a regressor's squared length that the nuisance must leave, for it to be tested
_NOTABLE_POLARISATION = 0.3
_CLEAR_MEAN_SPIN = 5  # standard errors


@dataclass(frozen=True, eq=False)
class ScoreStatistic:
    """Sums that are zero on average if nothing is wrong, with their covariance.

    ``information`` takes the size of the fault to the mean of the sums.
    """

    sums: np.ndarray
    covariance: np.ndarray
    information: np.ndarray
    basis: np.ndarray  # [regressor, sum]: the combinations that could be tested

    @property
    def p_value(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(self.sums.size, self.sums @ np.linalg.solve(self.covariance, self.sums)))

    def size(self) -> tuple[np.ndarray, np.ndarray]:
        """The coefficient of each regressor, and their covariance."""
        gain = self.basis @ np.linalg.inv(self.information)
        return gain @ self.sums, gain @ self.covariance @ gain.T


@dataclass(frozen=True, eq=False)
class Residuals:
    """``shots`` are occupied rows, and ``sigma`` is the fitted standard deviation of m in each."""

    shots: Shots
    noise: Noise
    fit: MomentFit
    rows: CorrectedShots
    sigma: np.ndarray

    @classmethod
    def of(cls, shots: Shots, noise: Noise, fit: MomentFit | None = None) -> "Residuals":
        """``fit`` is that of just these shots, if it is at hand."""
        fit = fit or fit_with_exact_statements(shots, noise, NO_PREMISES)
        return cls(shots, noise, fit, CorrectedShots.of(shots, noise, CONSUMER), np.sqrt(fit.variance[fit.axes.of_row]))

    @cached_property
    def polarisation(self) -> np.ndarray:
        """<J>/j, as far as the axes see it."""
        root = np.sqrt(self.shots.count) / self.sigma
        basis = self.fit.mean.basis
        design = (root * self.rows.as_set.j)[:, None] * (self.rows.mean_axis @ basis)
        return basis @ np.linalg.lstsq(design, root * self.rows.as_set.m)[0]

    @cached_property
    def standardised(self) -> np.ndarray:
        return self.rows.residual(self.polarisation) / self.sigma

    @cached_property
    def by_polarisation(self) -> np.ndarray:
        """What a unit of each component of the polarisation adds to a standardised residual, as [row, 3]."""
        return (self.fit.j / self.sigma)[:, None] * self.rows.mean_axis

    @property
    def projection_noise(self) -> float:
        """The rms of m across a coherent state."""
        return float(np.sqrt(self.fit.j / 2))

    @cached_property
    def unseen_polarisation(self) -> np.ndarray:
        """For axes in one plane: what would bring the mean spin to full length, on the side of +z, +y or +x."""
        basis = self.fit.mean.basis
        if basis.shape[1] != 2:
            return np.zeros(3)
        normal = np.cross(*basis.T)
        normal *= np.sign(normal[np.argmax(np.abs(normal))])
        return normal * np.sqrt(max(1 - self.polarisation @ self.polarisation, 0))

    @property
    def caution_on_signs(self) -> str:
        """A sentence to follow a correction, with a space before it; or nothing."""
        unseen = self.unseen_polarisation
        if np.linalg.norm(unseen) < _NOTABLE_POLARISATION:
            return ""
        side = "xyz"[np.argmax(unseen)]
        return f" That is for a mean spin toward +{side}; toward -{side}, the signs are opposite."

    @cached_property
    def whole_polarisation(self) -> np.ndarray | None:
        """With the unseen part; None if the axes find no mean spin."""
        whole = self.polarisation + self.unseen_polarisation
        length = float(np.linalg.norm(whole))
        if not length or self.fit.j * length < _CLEAR_MEAN_SPIN * self.fit.mean.error(whole / length):
            return None
        return whole

    @cached_property
    def _under_other_noises(self) -> list[CorrectedShots]:
        return [CorrectedShots.of(self.shots, sides[0], CONSUMER) for sides in shifted_noises(self.noise)]

    def without(self, values: np.ndarray, nuisance: np.ndarray) -> np.ndarray:
        """What least squares on the columns of ``nuisance`` leave of values [row, column]."""
        weighted = nuisance.T * self.shots.count
        return values - nuisance @ (np.linalg.pinv(weighted @ nuisance, rcond=1e-10) @ (weighted @ values))

    def centred_by_setting(self, values: np.ndarray, setting: np.ndarray) -> np.ndarray:
        """Values [row, column] less their mean on each setting, so that no error of an axis can mimic them."""
        count = self.shots.count
        means = np.array([np.bincount(setting, count * column) for column in values.T]).T
        shots_on = np.maximum(np.bincount(setting, count), 1e-300)
        return values - (means / shots_on[:, None])[setting]

    def score(
        self, regressors: np.ndarray, cleaned: np.ndarray, values: np.ndarray, excess: np.ndarray | float = 0.0
    ) -> ScoreStatistic | None:
        """Of standardised ``values`` against ``regressors`` [row, column], which are ``cleaned`` of all nuisance.

        ``excess`` is the known mean of the sums. The covariance comes from the shots' own scatter. None if
        nothing is left to test.
        """
        count = self.shots.count
        whole = float(np.max(count @ regressors**2))
        lengths, basis = np.linalg.eigh((cleaned.T * count) @ cleaned)
        is_left = lengths > _LEFT_OVER * whole
        if not whole or not is_left.any():
            return None
        basis = basis[:, is_left]
        tested = cleaned @ basis
        covariance = (tested.T * (count * np.maximum(values**2, _LEAST_SQUARE))) @ tested
        sums = (cleaned.T @ (count * values) - excess) @ basis
        return ScoreStatistic(sums, covariance, np.diag(lengths[is_left]), basis)

    def allowing_for_the_noise(
        self, score: ScoreStatistic, sums_of: Callable[[CorrectedShots], np.ndarray]
    ) -> ScoreStatistic:
        """With what the errors of the stated noise can do to the sums."""
        stated = sums_of(self.rows)
        covariance = score.covariance.copy()
        for rows in self._under_other_noises:
            change = (sums_of(rows) - stated) @ score.basis
            covariance += np.outer(change, change)
        return replace(score, covariance=covariance)


def length_of(vector: np.ndarray, covariance: np.ndarray) -> tuple[float, float]:
    """Of a fitted vector, less what its errors add on average; and the error along it."""
    square = float(vector @ vector)
    if not square:
        return 0.0, float(np.sqrt(covariance.trace()))
    along = float(vector @ covariance @ vector) / square
    across = covariance.trace() - along
    return float(np.sqrt(max(square - across, 0))), float(np.sqrt(along))
