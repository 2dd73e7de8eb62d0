"""-sum_n f_n log p_n as a function of one factor for each block, in the form that `likelihood.solver` minimises."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from spintomo.analysis.likelihood.solver import Objective, Point

from .measurement import BlockMeasurement
from .projection import ByBlock


def joined(matrices: Iterable[np.ndarray]) -> np.ndarray:
    """Square matrices, one after another in a vector."""
    return np.concatenate([matrix.ravel() for matrix in matrices])


def gain_of(pull: np.ndarray) -> float:
    """How fast the mean log-likelihood rises at most, as weight moves into a block with this pull."""
    return float(np.linalg.eigvalsh(pull)[-1] - 1)


@dataclass(frozen=True, eq=False)
class BlockProblem(Objective):
    """On the blocks ``spins``, by twice their total spin. Factors, gradients and pulls are `joined`."""

    measurement: BlockMeasurement
    frequencies: np.ndarray
    spins: tuple[int, ...]

    def split(self, vector: np.ndarray) -> ByBlock:
        """The inverse of `joined`."""
        ends = np.cumsum([(two_j + 1) ** 2 for two_j in self.spins])
        return {two_j: part.reshape(two_j + 1, -1) for two_j, part in zip(self.spins, np.split(vector, ends[:-1]))}

    def at(self, factor: np.ndarray) -> Point:
        norm = np.linalg.norm(factor)
        unit = factor / norm
        factors = self.split(unit)
        probabilities = self.measurement.probabilities({two_j: own @ own.conj().T for two_j, own in factors.items()})
        misfit = -float(np.sum(self.frequencies * np.log(probabilities)))
        pulls = self.measurement.adjoint(self.frequencies / probabilities, self.spins)

        # The objective does not depend on the norm, so the part along the factor itself is removed.
        pulled = joined(pulls[two_j] @ own for two_j, own in factors.items())
        gradient = (np.vdot(unit, pulled).real * unit - pulled) * (2 / norm)
        return Point(factor, misfit, gradient, probabilities, misfit, joined(pulls.values()))

    def gap(self, point: Point) -> float:
        """Among the states that have only these blocks."""
        return max(0.0, *(gain_of(pull) for pull in self.split(point.pull).values()))
