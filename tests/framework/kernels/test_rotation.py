import numpy as np
import pytest
import qutip

import oracles
from spintomo import Multipoles, kernels


@pytest.mark.parametrize("j", [0.5, 1, 3.5, 20])
def test_kets_turn_as_in_qutip(j):
    _, jy, jz = qutip.jmat(j)
    expected = ((-0.3j * jz).expm() * (-1.1j * jy).expm() * (-2.0j * jz).expm()).full()
    assert np.abs(kernels.rotate_kets(np.eye(len(expected)), 0.3, 1.1, 2.0) - expected).max() < 1e-12


@pytest.mark.parametrize("j", [629.5, 630, 1300])
def test_the_basis_diagonalises_jx_at_large_j(j):
    basis, m = kernels.jx_eigenvectors(round(2 * j)), np.arange(j, -j - 1, -1)
    jx = qutip.jmat(j, "x").to("csr").data_as("csr_matrix").real
    assert np.abs(jx @ basis.T - basis.T * m).max() < 1e-10
    assert np.abs(basis[::50] @ basis.T - np.eye(m.size)[::50]).max() < 1e-12


def test_multipoles_turn_with_the_state():
    state, turn = oracles.random_state(3.5), oracles.rotation(3.5, 0.8, 2.1)
    turned = kernels.rotate_multipoles(Multipoles.from_state(state).values, 2.1, 0.8, -2.1)
    assert np.abs(turned - Multipoles.from_state(turn * state * turn.dag()).values).max() < 1e-12
