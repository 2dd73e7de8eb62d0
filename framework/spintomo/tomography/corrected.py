"""Shots with the stated noise undone. Every fit and every test starts from these."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from spintomo.model.chain.chain import Chain, require
from spintomo.model.chain.correction import Counted, correct, true_spin_variance
from spintomo.model.chain.measured_axes import measured_axes
from spintomo.model.chain.responses import is_gaussian
from spintomo.model.effects.contract import Effect
from spintomo.model.effects.true_axes import TrueAxes
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import unit_vectors
from spintomo.support.errors import InputError

from .axes import Axes

# What is undone. A consumer that models the effects on each atom itself leaves them in.
Undone = Literal["everything", "counts", "gaussian counts"]

NO_SPIN = "Every shot has j = 0, so there is no spin. Check the j column or the populations."
_SAME_SPIN = 1e-6


def is_gaussian_on_the_counts(effect: Effect) -> bool:
    """Whether a linear estimator takes this effect off the counts, and its scatter for counting noise."""
    return effect.stage == "counts" and is_gaussian((effect,)) and effect.gives("moments")


@dataclass(frozen=True, eq=False)
class CorrectedShots:
    """The occupied rows of some shots, with j and m as they were before the effects.

    ``as_set`` holds them along the axes that were set. `counted` has m negated where an axis counts as its opposite.
    """

    source: Shots
    noise: Noise
    chain: Chain
    as_set: Counted
    count: np.ndarray

    @classmethod
    def of(cls, shots: Shots, noise: Noise, consumer: str, undo: Undone = "everything") -> "CorrectedShots":
        """An effect that cannot be undone is refused in the name of the ``consumer``."""
        occupied = shots.occupied()
        chain = Chain.of(noise, occupied)
        effects = chain.counts
        if undo == "everything":
            require(chain.axis, "response", consumer, takes_sigma_theta=True)
            effects = (*chain.atoms, *effects)
        elif undo == "gaussian counts":
            effects = tuple(filter(is_gaussian_on_the_counts, effects))
        return cls(shots, noise, chain, correct(occupied, effects, consumer), occupied.count)

    @cached_property
    def axes(self) -> Axes:
        return Axes.of(self.source, self.noise)

    @cached_property
    def counted(self) -> Counted:
        return self.as_set.reversed_where(self.axes.sign)

    @cached_property
    def true_axes(self) -> TrueAxes:
        """The axis of each row, with the sign that it was set with."""
        return measured_axes(self.source.occupied(), self.chain)

    @cached_property
    def mean_axis(self) -> np.ndarray:
        """Its mean as [row, 3], which scatter makes shorter than a unit vector."""
        true = self.true_axes
        each_row = np.ones(self.count.size)
        axis = unit_vectors(true.theta, true.phi)
        axis[:, :2] *= np.exp(-0.5 * np.square(true.sigma_phi) * each_row)[:, None]
        axis *= (1 - np.square(true.sigma_omega) / 2 * each_row)[:, None]
        axis *= np.exp(-0.5 * np.square(true.sigma_theta) * each_row)[:, None]
        return axis

    def residual(self, polarisation: np.ndarray) -> np.ndarray:
        """Each row's m as it was set, less its mean in a state with <J> = j ``polarisation``."""
        return self.as_set.m - self.as_set.j * (self.mean_axis @ polarisation)

    @cached_property
    def mean_j(self) -> float:
        j = float(np.average(self.as_set.j, weights=self.count))
        if j <= 0:
            raise InputError(NO_SPIN)
        return j

    @property
    def nearest_j(self) -> float:
        """The multiple of 1/2 nearest to the mean spin."""
        return max(round(2 * self.mean_j), 1) / 2

    @property
    def knows_each_spin(self) -> bool:
        """Whether every shot's atom number is counted exactly."""
        two_j = 2 * self.as_set.j
        return not np.any(self.as_set.j_variance) and bool(np.abs(two_j - np.rint(two_j)).max() < _SAME_SPIN)

    @property
    def spin_varies(self) -> bool:
        variance, _ = true_spin_variance(self.as_set, self.count)
        return variance > 0

    @property
    def commonest_j(self) -> float:
        """Of exactly counted shots, and the largest of equally common ones. Of any others, `nearest_j`."""
        if not self.knows_each_spin:
            return self.nearest_j
        atom_numbers, index = np.unique(np.rint(2 * self.as_set.j), return_inverse=True)
        shots_at = np.bincount(index, self.count) * (atom_numbers > 0)
        return float(atom_numbers[shots_at == shots_at.max()].max() / 2)

    def has_spin(self, j: float) -> np.ndarray:
        return np.abs(self.as_set.j - j) < _SAME_SPIN
