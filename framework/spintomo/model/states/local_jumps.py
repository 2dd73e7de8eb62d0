"""The blocks of a state after a channel has acted on each of its atoms.

A jump of one atom changes J and m by at most one, with the amplitudes that `qutip.piqs` also uses. The
master equation is summed as a Poisson series over the number of jumps. It has no step size, and no terms that cancel.
Only the J and m that so many jumps can reach are held, which keeps a localised state of a thousand atoms small.
"""

from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.support import progress
from spintomo.support.limits import require_memory

from .blocks import Block, BlockState, factor_of
from .channel import Channel, Rates

_LOST_CHANCE = 1e-15  # of more jumps than are followed
_EMPTY_LEVEL = 1e-24  # leaving it out changes no element by more than 1e-12
_BYTES_FOR_AN_ELEMENT = 100.0  # the sum, the term, the next term, and the products on the way


def _most_jumps(mean: float) -> int:
    from scipy.stats import poisson

    return int(poisson.isf(_LOST_CHANCE, mean)) if mean else 0


@dataclass(frozen=True)
class _Grid:
    """The blocks that are held, counted from J = N/2 down, and the levels, counted from m = N/2 down."""

    atoms: int
    blocks: range
    levels: range

    @classmethod
    def within_reach(cls, state: BlockState, rates: Rates) -> "_Grid":
        atoms = state.two_j
        blocks, levels = [], []
        for block in state.blocks:
            index = (atoms - block.two_j) // 2
            occupied = np.flatnonzero(np.sum(np.abs(block.factor) ** 2, axis=1) > _EMPTY_LEVEL * block.weight)
            blocks.append(index)
            levels += [index + int(occupied[0]), index + int(occupied[-1])]
        jumps = _most_jumps(atoms * (rates.phase + max(rates.down, rates.up)))
        first_level = max(min(levels) - _most_jumps(atoms * rates.up), 0)
        last_level = min(max(levels) + _most_jumps(atoms * rates.down), atoms)
        last_block = min(max(blocks) + jumps, atoms // 2)
        return cls(atoms, range(max(min(blocks) - jumps, 0), last_block + 1), range(first_level, last_level + 1))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.blocks), len(self.levels), len(self.levels)

    @property
    def spin(self) -> np.ndarray:
        """J as [block, 1]."""
        return self.atoms / 2 - np.array(self.blocks)[:, None]

    @property
    def m(self) -> np.ndarray:
        return self.atoms / 2 - np.array(self.levels)

    def shared_levels(self, index: int) -> tuple[slice, slice]:
        """The levels that this block has and the grid holds: as the block counts them, and as the grid does."""
        first = max(self.levels.start, index)
        end = max(min(self.levels.stop, self.atoms - index + 1), first)
        return slice(first - index, end - index), slice(first - self.levels.start, end - self.levels.start)


def _squared_amplitudes(grid: _Grid, rates: Rates) -> dict[tuple[int, int], np.ndarray]:
    """The rate [block, level] of each jump, under the steps that it takes in the block and in the level."""
    spin, m, top = grid.spin, grid.m, grid.atoms / 2
    above_zero = np.maximum(spin, 0.5)  # for J = 0, where the amplitudes that divide by it vanish
    stay = (top + 1) / (2 * above_zero * (spin + 1))
    shrink = (top + spin + 1) / (2 * above_zero * (2 * spin + 1))
    grow = (top - spin) / (2 * (spin + 1) * (2 * spin + 1))
    squares = {
        (0, 0): rates.phase * stay * 4 * m**2,
        (1, 0): rates.phase * shrink * 4 * (spin**2 - m**2),
        (-1, 0): rates.phase * grow * 4 * ((spin + 1) ** 2 - m**2),
    }
    for step, rate in ((1, rates.down), (-1, rates.up)):
        squares[0, step] = rate * stay * (spin + step * m) * (spin - step * m + 1)
        squares[1, step] = rate * shrink * (spin + step * m) * (spin + step * m - 1)
        squares[-1, step] = rate * grow * (spin - step * m + 1) * (spin - step * m + 2)
    exists = np.abs(m) <= spin
    return {steps: np.where(exists, square, 0.0) for steps, square in squares.items()}


def _evolved(rho: np.ndarray, grid: _Grid, rates: Rates) -> np.ndarray:
    """exp(L) rho = sum_n Poisson(n; fastest) (1 + L / fastest)^n rho, for rho as [block, level, level]."""
    from scipy.stats import poisson

    leaving = rates.phase * grid.atoms + rates.down * (grid.atoms / 2 + grid.m) + rates.up * (grid.atoms / 2 - grid.m)
    fastest = float(leaving.max())
    if not fastest:
        return rho
    staying = 1 - np.add.outer(leaving, leaving) / (2 * fastest)
    squares = _squared_amplitudes(grid, rates)
    amplitudes = {steps: np.sqrt(square / fastest) for steps, square in squares.items() if square.any()}
    if (0, 0) in amplitudes:
        amplitudes[0, 0] *= np.sign(grid.m)  # that of J_z

    total = np.zeros_like(rho)
    chances = poisson.pmf(np.arange(_most_jumps(fastest) + 1), fastest).tolist()
    for chance in progress.track(chances, "Finding the blocks of the decohered state"):
        total += chance * rho
        after = staying * rho
        for (block_step, level_step), amplitude in amplitudes.items():
            kernels.add_jump(rho, amplitude, block_step, level_step, after)
        rho = after
    return total


def after_channel(state: BlockState, channel: Channel) -> BlockState:
    """For a state of one atom number."""
    rates = channel.rates()
    grid = _Grid.within_reach(state, rates)
    what = f"Finding the blocks of {grid.atoms} decohered atoms"
    require_memory(_BYTES_FOR_AN_ELEMENT * np.prod(grid.shape), what, "Use fewer. Drawing shots needs no blocks.")
    rho = np.zeros(grid.shape, complex)
    for block in state.blocks:
        index = (grid.atoms - block.two_j) // 2
        in_block, in_grid = grid.shared_levels(index)
        rho[index - grid.blocks.start, in_grid, in_grid] = block.factor[in_block] @ block.factor[in_block].conj().T

    blocks = []
    for index, matrix in zip(grid.blocks, _evolved(rho, grid, rates)):
        in_block, in_grid = grid.shared_levels(index)
        held = factor_of(matrix[in_grid, in_grid])
        factor = np.zeros((grid.atoms - 2 * index + 1, held.shape[1]), complex)
        factor[in_block] = held
        blocks.append(Block(grid.atoms, factor))
    return BlockState(blocks)
