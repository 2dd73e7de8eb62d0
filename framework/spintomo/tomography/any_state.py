"""The distribution of m, and draws from it, also for atoms that are not one symmetric spin."""

import numpy as np

from spintomo import kernels
from spintomo.model.chain.chain import Chain, require
from spintomo.model.chain.responses import atom_response
from spintomo.model.noise import Noise
from spintomo.model.states.blocks import BlockState
from spintomo.model.states.decohered import AnyState, Decohered, in_blocks
from spintomo.model.states.mixture import Mixture

from . import sampling

_CONSUMER = "The exact distribution of m"
_NEGLIGIBLE_POWER = 1e-28


def block_outcome_table(atoms: int, two_j: int, k_max: int) -> np.ndarray:
    """t_k0 of one total spin as [k, level], on the levels m = +N/2 ... -N/2 of all the atoms."""
    table = np.zeros((k_max + 1, atoms + 1))
    first = (atoms - two_j) // 2
    table[:, first : first + two_j + 1] = kernels.outcome_table(two_j, np.arange(two_j, -two_j - 1, -2), k_max).T
    return table


def _from_blocks(state: BlockState, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each shot first draws its total spin."""
    block_of_shot = rng.choice(len(state.blocks), theta.size, p=[block.weight for block in state.blocks])
    m = np.zeros(theta.size)
    for index, block in enumerate(state.blocks):
        own = np.flatnonzero(block_of_shot == index)
        if own.size and block.two_j:
            m[own] = sampling.draw_projections(block.state, theta[own], phi[own], rng)
    return m


def _behind_a_channel(state: Decohered, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The undisturbed state is measured along another axis, and then each atom may flip."""
    j = state.two_j / 2
    earlier_theta, stays_up, comes_up = state.channel.pulled_back(theta)
    up = np.rint(j + draw_projections(state.undisturbed, earlier_theta, phi, rng)).astype(np.int64)
    return rng.binomial(up, stays_up) + rng.binomial(state.two_j - up, comes_up) - j


def draw_projections(state: AnyState, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw and return one outcome m of the ``state`` along each axis (``theta``, ``phi``), with the
    generator ``rng``.
    """
    if isinstance(state, Decohered):
        return _behind_a_channel(state, theta, phi, rng)
    if isinstance(state, BlockState):
        return _from_blocks(state, theta, phi, rng)
    return sampling.draw_projections(state, theta, phi, rng)


def outcome_probabilities(state: AnyState, theta: np.ndarray, phi: np.ndarray, noise: Noise) -> np.ndarray:
    """Return the probabilities [axis, m] of a ``state`` along the axes (``theta``, ``phi``).

    They include the effects of the ``noise`` on the axis and on each atom, but not those on the counts.
    """
    if isinstance(state, Mixture):
        return sampling.outcome_probabilities(state, theta, phi, noise)
    chain = Chain.of(noise)
    require(chain.axis, "response", _CONSUMER, takes_sigma_theta=True)
    axes = chain.true_axes(theta, phi, float(state.two_j))
    probabilities = np.zeros((theta.size, state.two_j + 1))
    for block in in_blocks(state).blocks:
        multipoles = block.multipoles(block.two_j).trimmed(_NEGLIGIBLE_POWER)
        table = block_outcome_table(block.atoms, block.two_j, multipoles.k_max)
        probabilities += block.weight * sampling.project_on(multipoles.values, axes) @ table
    probabilities = np.maximum(probabilities, 0)
    on_each_atom = atom_response(chain.atoms, state.two_j, _CONSUMER)
    return probabilities if on_each_atom is None else probabilities @ on_each_atom.T
