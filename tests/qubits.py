"""Brute force on all 2^N levels of a few atoms. Each atom has the rows up and down, and nothing here knows a block."""

import itertools
from functools import reduce

import numpy as np

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def on_atom(operator, atom, atoms):
    return np.kron(np.kron(np.eye(2**atom), operator), np.eye(2 ** (atoms - atom - 1)))


def spin(atoms):
    return np.array([sum(on_atom(sigma / 2, atom, atoms) for atom in range(atoms)) for sigma in PAULI])


def atoms_down(atoms):
    return np.array([bin(pattern).count("1") for pattern in range(2**atoms)])


def embedded(rho):
    """A density matrix of one spin, as that of its atoms."""
    atoms = len(rho) - 1
    dicke = (atoms_down(atoms)[:, None] == np.arange(atoms + 1)).astype(float)
    dicke /= np.linalg.norm(dicke, axis=0)
    return dicke @ rho @ dicke.T


def after_channels(rho, depolarising=0.0, dephasing=0.0, decay=0.0):
    atoms = len(rho).bit_length() - 1
    channels = [
        [np.sqrt(1 - 3 * depolarising / 4) * np.eye(2), *(np.sqrt(depolarising / 4) * PAULI)],
        [np.sqrt(1 - dephasing / 2) * np.eye(2), np.sqrt(dephasing / 2) * PAULI[2]],
        [np.diag([np.sqrt(1 - decay), 1]), np.array([[0, 0], [np.sqrt(decay), 0]])],
    ]
    for channel, atom in itertools.product(channels, range(atoms)):
        operators = [on_atom(kraus, atom, atoms) for kraus in channel]
        rho = sum(operator @ rho @ operator.conj().T for operator in operators)
    return rho


def random_invariant(atoms, seed=0):
    """A random state of rank two, averaged over all permutations."""
    factor = np.random.default_rng(seed).normal(size=(2**atoms, 4)).view(complex)
    tensor = (factor @ factor.conj().T / np.linalg.norm(factor) ** 2).reshape([2] * 2 * atoms)
    orders = list(itertools.permutations(range(atoms)))
    average = sum(tensor.transpose(*order, *(atoms + np.array(order))) for order in orders) / len(orders)
    return average.reshape(2**atoms, 2**atoms)


def probabilities(rho, theta, phi):
    """Of m = +N/2 ... -N/2 along one axis."""
    atoms = len(rho).bit_length() - 1
    cos, sin = np.cos(theta / 2), np.sin(theta / 2) * np.exp(1j * phi)
    up_and_down = reduce(np.kron, [np.array([[cos, -np.conj(sin)], [sin, cos]])] * atoms)
    return np.bincount(atoms_down(atoms), np.sum(up_and_down.conj() * (rho @ up_and_down), axis=0).real)


def spin_weights(rho):
    atoms = len(rho).bit_length() - 1
    squares, kets = np.linalg.eigh(sum(component @ component for component in spin(atoms)))
    populations = np.sum(kets.conj() * (rho @ kets), axis=0).real
    return {j: populations[np.isclose(squares, j * (j + 1))].sum() for j in np.arange(atoms, -1, -2) / 2}


def moments(rho):
    components = spin(len(rho).bit_length() - 1)
    second = np.einsum("iab,lbc,ca->il", components, components, rho, optimize=True).real
    return np.einsum("iab,ba->i", components, rho).real, second


def fisher_information(rho):
    weights, kets = np.linalg.eigh(rho)
    elements = kets.conj().T @ spin(len(rho).bit_length() - 1) @ kets
    kernel = 2 * np.subtract.outer(weights, weights) ** 2 / np.maximum(np.add.outer(weights, weights), 1e-13)
    return np.einsum("ab,iab,lab->il", kernel, elements, elements.conj()).real


def fidelity(rho, other):
    def root(matrix):
        weights, kets = np.linalg.eigh(matrix)
        return kets * np.sqrt(weights.clip(0)) @ kets.conj().T

    return np.linalg.svd(root(rho) @ root(other), compute_uv=False).sum() ** 2
