"""Figures that only a positive density matrix has."""

import warnings
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.analysis.symmetry_test import tested_for_symmetry
from spintomo.host.registry import plugins_with_role
from spintomo.host.roles import ProjectsOntoStates
from spintomo.model.estimate import Estimate, nearest_mixture
from spintomo.model.states.blocks import BlockState, copies
from spintomo.model.states.decohered import Decohered, in_blocks
from spintomo.model.states.local_state import LocalState, localised, on_levels_along
from spintomo.model.states.matrices import state_array, to_qobj
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.values import frame_along
from spintomo.support.errors import InputError
from spintomo.support.limits import DENSE_J, MAX_DEGREE


def block_fidelity(state: BlockState, target: BlockState) -> float:
    """The squared fidelity. The copies cancel, and an atom number that only one of the two has adds nothing."""
    if not state.atom_numbers.keys() & target.atom_numbers.keys():
        raise InputError(
            f"The state has j = {state.two_j / 2:g} and the target j = {target.two_j / 2:g}. Make them agree."
        )
    wanted = {(block.atoms, block.two_j): block.factor for block in target.blocks}
    root_fidelity = 0.0
    for block in state.blocks:
        if (block.atoms, block.two_j) in wanted:
            overlaps = block.factor.conj().T @ wanted[block.atoms, block.two_j]
            root_fidelity += np.linalg.svd(overlaps, compute_uv=False).sum()
    return min(1.0, float(root_fidelity**2))


def block_purity(state: BlockState) -> float:
    """sum_J tr (p_J rho_J)^2 / d_J."""
    purity = 0.0
    for block in state.blocks:
        share_of_a_copy = float(Fraction(1, copies(block.atoms, block.two_j)))  # d_J may exceed the range of doubles
        purity += share_of_a_copy * np.sum(np.abs(block.factor.conj().T @ block.factor) ** 2)
    return min(1.0, float(purity))


NEARLY_THE_SAME_SPIN = 0.02  # relative; the mean spin of shots with a fluctuating atom number misses the nominal one
_NO_WEIGHT = 1e-300  # keeps 0 / 0 out of a pair of empty levels


@kernels.single_threaded_blas()
def nearest_state(estimate: Any) -> Any:
    """Return the physical estimate that is closest to a linear ``estimate`` in Hilbert-Schmidt distance.

    It is never farther from the blurred truth than the linear one. It keeps that blur, and turns
    the noise that it cannot remove into a background of small populations. A Hermitian Qobj or
    array of trace one gives the nearest state as a Qobj.

    >>> import spintomo as st
    >>> shots = st.simulate(st.make_state("cat", j=1), st.make_layout("fibonacci", axes=20), 500, seed=1)
    >>> fidelity(nearest_state(st.reconstruct(shots)), st.make_state("cat", j=1)) > 0.95
    True
    """
    if not isinstance(estimate, Estimate):
        array = state_array(estimate)
        return to_qobj(array if array.ndim == 1 else nearest_mixture(array).matrix())
    projected = projected_onto_a_state(estimate)
    if projected is not estimate:
        for name, estimator in plugins_with_role(ProjectsOntoStates).items():
            projected = replace(projected, estimator=name, options=estimator.options_for_projecting(estimate))
    return tested_for_symmetry(projected)


def projected_onto_a_state(estimate: Estimate) -> Estimate:
    if estimate.state is not None or estimate.blocks is not None:
        return estimate
    state = nearest_mixture(estimate.to_matrix())
    note = f"Projected onto the nearest state, which has rank {state.factor.shape[1]}."
    multipoles = Multipoles.from_state(state, min(state.two_j, MAX_DEGREE))
    determined = estimate.determined
    if determined is not None:
        extra = max(0, multipoles.k_max - estimate.k_max)
        determined = np.pad(determined, ((0, 0), (0, extra), (0, extra)))
    return replace(
        estimate,
        multipoles=multipoles,
        state=state,
        # Positivity fills in what a partial inversion set to zero.
        resolution="determined" if estimate.resolution == "partial" else estimate.resolution,
        bias="projection",
        notes=(*estimate.notes, note),
        errors=None,
        determined=determined,
    )


def _mixture(state: Any) -> Mixture:
    if not isinstance(state, Estimate):
        return Mixture.from_state(state)
    if state.state is None:
        raise InputError("This estimate is not positive. Use the estimator 'likelihood', or spintomo.nearest_state.")
    if state.contradiction is not None:
        remedy = "This value describes the estimate, and not the atoms. Use spintomo.certify."
        warnings.warn(f"{state.contradiction} {remedy}", UserWarning, stacklevel=3)
    return state.state


def _blocks(state: Any) -> BlockState | None:
    """Of atoms that are not taken to be one symmetric spin."""
    if isinstance(state, Estimate):
        return state.blocks
    return in_blocks(state) if isinstance(state, BlockState | Decohered) else None


def _at_another_spin(multipoles: Multipoles, own_two_j: int, two_j: int) -> Mixture:
    """The state of the spin two_j / 2 that is nearest to having the same Wigner function, up to its norm."""
    to_trace_one = np.sqrt((own_two_j + 1) / (two_j + 1))
    return nearest_mixture(multipoles.to_matrix(two_j / 2) * to_trace_one)


def at_nearly_its_spin(estimate: Estimate, two_j: int) -> Mixture:
    """A physical estimate as a state of another spin: with the same excitations if it is localised, and else the same
    Wigner function.
    """
    own = _mixture(estimate)
    if own.two_j == two_j:
        return own
    local = localised(own)
    if local is None:
        return _at_another_spin(estimate.multipoles, own.two_j, two_j)
    carried = LocalState(two_j / 2, local.amplitudes, local.theta, local.phi)
    return carried if two_j > 2 * DENSE_J else Mixture(carried.factor)


def overlaps_of(one: Mixture, other: Mixture) -> np.ndarray:
    """Of their kets. A localised state is taken to have the same excitations at the other's spin."""
    if isinstance(one, LocalState):
        on_its_levels = on_levels_along(other, one.theta, one.phi, len(one.amplitudes))
        return one.amplitudes.conj().T @ on_its_levels
    if isinstance(other, LocalState):
        return overlaps_of(other, one).conj().T
    return one.factor.conj().T @ other.factor


@kernels.single_threaded_blas()
def fidelity(state: Any, target: Any) -> float:
    """Return the squared (Uhlmann) fidelity of ``state``, which may be a physical estimate, to ``target``.

    An estimate is carried to the target's spin, if that is within 2%. It keeps its Wigner function, or above
    j = 1,000 its excitations.
    """
    if _blocks(state) or _blocks(target):
        return block_fidelity(
            _blocks(state) or BlockState.of_one_spin(_mixture(state)),
            _blocks(target) or BlockState.of_one_spin(_mixture(target)),
        )
    other = _mixture(target)
    own = _mixture(state)
    if own.two_j != other.two_j:
        is_near = abs(own.two_j / other.two_j - 1) <= NEARLY_THE_SAME_SPIN
        if not (isinstance(state, Estimate) and is_near):
            raise InputError(
                f"The state has j = {own.two_j / 2:g} and the target j = {other.two_j / 2:g}. Make them agree."
            )
        if not isinstance(own, LocalState):
            own = _at_another_spin(state.multipoles, own.two_j, other.two_j)
    overlaps = overlaps_of(own, other)
    root_fidelity = np.linalg.svd(overlaps, compute_uv=False).sum()
    return min(1.0, float(root_fidelity**2))


def purity(state: Any) -> float:
    """Return the purity tr rho^2 of ``state``, which may be a physical estimate.

    For several total spins, each block counts with all its copies.
    """
    blocks = _blocks(state)
    if blocks is not None:
        return block_purity(blocks)
    mixture = _mixture(state)
    factor = mixture.own_factor if isinstance(mixture, LocalState) else mixture.factor[mixture.levels]
    return min(1.0, float(np.sum(np.abs(factor.conj().T @ factor) ** 2)))


def _apply_spin(kets: np.ndarray, j: float) -> np.ndarray:
    """Jx, Jy and Jz applied to each column, as [component, level, ket]. The last level is the spin's, or empty."""
    m = j - np.arange(len(kets))[:, None]
    ladder = np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1))
    raised, lowered = np.zeros_like(kets), np.zeros_like(kets)
    raised[:-1] = ladder * kets[1:]
    lowered[1:] = ladder * kets[:-1]
    return np.array([(raised + lowered) / 2, (raised - lowered) / 2j, m * kets])


@kernels.single_threaded_blas()
def fisher_information(state: Any) -> np.ndarray:
    """Return the 3 x 3 quantum Fisher information matrix of ``state`` for rotations about x, y and z.

    Its largest eigenvalue is at most 2j without entanglement, and (2j)^2 with it.

    >>> import spintomo as st
    >>> fisher_information(st.make_state("cat", j=3)).diagonal().round(9)
    array([ 6.,  6., 36.])
    """
    blocks = _blocks(state)
    if blocks is not None:  # a rotation keeps to each block, and treats its copies alike
        terms = [block.weight * fisher_information(block.state) for block in blocks.blocks if block.two_j]
        return sum(terms, np.zeros((3, 3)))
    # F_il = 4 Re <J_i J_l> - 8 Re sum_ab p_a p_b / (p_a + p_b) <a|J_i|b> <b|J_l|a>, over the occupied kets only.
    mixture = _mixture(state)
    factor = mixture.own_factor if isinstance(mixture, LocalState) else mixture.factor[: mixture.levels.stop]
    kets, root_weights, _ = np.linalg.svd(factor, full_matrices=False)
    if len(kets) <= mixture.two_j:
        kets = np.pad(kets, ((0, 1), (0, 0)))
    weights = root_weights**2
    moved = _apply_spin(kets, mixture.two_j / 2)
    frame = np.eye(3)
    if isinstance(mixture, LocalState):
        moved[2] -= mixture.two_j / 2 * kets  # a constant adds nothing but rounding errors
        frame = frame_along(mixture.theta, mixture.phi)
    weighted = (moved * root_weights).reshape(3, -1)
    pair_weights = np.outer(weights, weights) / np.maximum(np.add.outer(weights, weights), _NO_WEIGHT)
    elements = (kets.conj().T @ moved * np.sqrt(pair_weights)).reshape(3, -1)
    return frame.T @ (4 * weighted @ weighted.conj().T - 8 * elements @ elements.conj().T).real @ frame
