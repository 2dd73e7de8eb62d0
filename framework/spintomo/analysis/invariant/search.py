"""Maximising the likelihood over only those blocks that the shots reach.

The first iterations have every block. Those that empty are then dropped. After each round the bound is taken over all
blocks again, and any that would raise the likelihood comes back. So the final bound holds among all states.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spintomo.analysis.likelihood.solver import Solution
from spintomo.model.states.blocks import total_spins

from .measurement import BlockMeasurement
from .objective import BlockProblem, gain_of, joined
from .projection import ByBlock

_FIRST_ROUND = 12  # iterations, after which most blocks that the shots do not reach are nearly empty
_GROWTH_OF_ROUNDS = 2  # each round forgets the curvature, so they must become rare
_EMPTY_BLOCK = 0.3  # shots that a block accounts for


@dataclass(frozen=True, eq=False)
class BlockSolution:
    """``gap`` bounds how far the mean log-likelihood is below its maximum over all blocks."""

    factors: ByBlock
    probabilities: np.ndarray
    gap: float
    iterations: int
    reason: str


def _mixed_factor(two_j: int, weight: float) -> np.ndarray:
    return np.eye(two_j + 1, dtype=complex) * np.sqrt(weight / (two_j + 1))


def _gains(problem: BlockProblem, solution: Solution) -> dict[int, float]:
    """Of every block, also of those that the problem leaves out."""
    measurement = problem.measurement
    pulls = dict(problem.split(solution.point.pull))
    left_out = [two_j for two_j in total_spins(measurement.atoms) if two_j not in pulls]
    if left_out:
        pulls |= measurement.adjoint(problem.frequencies / solution.point.probabilities, left_out)
    return {two_j: gain_of(pulls[two_j]) for two_j in total_spins(measurement.atoms)}


def _next_factors(factors: ByBlock, gains: dict[int, float], empty: float, tolerance: float) -> ByBlock:
    """Without the blocks that are empty and would rather be emptier, and with those that want to come back."""
    kept = {}
    for two_j, gain in gains.items():
        if two_j not in factors:
            if gain > tolerance:
                kept[two_j] = _mixed_factor(two_j, empty)
        elif gain > 0 or np.linalg.norm(factors[two_j]) ** 2 > empty:
            kept[two_j] = factors[two_j]
    return kept


def maximise_likelihood(
    measurement: BlockMeasurement,
    frequencies: np.ndarray,
    *,
    shots: float,
    tolerance: float,
    max_iterations: int,
    report: Callable[[float], None],
) -> BlockSolution:
    """``tolerance`` is in the mean log-likelihood of a shot, and ``report`` sees each bound on the way."""
    spins = total_spins(measurement.atoms)
    empty = _EMPTY_BLOCK / max(shots, len(spins))  # at least one block is heavier
    factors: ByBlock = {two_j: _mixed_factor(two_j, 1 / len(spins)) for two_j in spins}
    iterations = 0
    length_of_round = _FIRST_ROUND
    while True:
        problem = BlockProblem(measurement, frequencies, tuple(factors))
        allowed = min(length_of_round, max_iterations - iterations)
        solution = problem.solve(joined(factors.values()), tolerance, allowed, report)
        iterations += max(solution.iterations, 1)
        factors = problem.split(solution.point.factor / np.linalg.norm(solution.point.factor))
        gains = _gains(problem, solution)
        gap = max(0.0, *gains.values())
        following = _next_factors(factors, gains, empty, tolerance)

        is_stuck = solution.iterations < allowed and following.keys() <= factors.keys()
        if gap <= tolerance:
            reason = "the bound is within the tolerance"
        elif iterations >= max_iterations:
            reason = "max_iterations was reached"
        elif is_stuck:
            reason = solution.reason
        else:
            factors = following
            length_of_round *= _GROWTH_OF_ROUNDS
            continue
        return BlockSolution(factors, solution.point.probabilities, gap, iterations, reason)
