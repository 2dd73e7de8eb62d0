"""Weights that bound a fidelity from one side, where the axes do not determine it.

For any weights, O + c lies above the projector in every block if c is the greatest eigenvalue of projector - O.
The mean of O + c is then an upper bound for every state. Which weights make it tight depends on the state,
so they are fitted to some of the shots, and must be evaluated on others.
"""

from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.model.effects.true_axes import scatter_factors
from spintomo.model.states.matrices import to_bands

from .measured_operator import block_matrix, cell_coefficients, total_spins
from .projector_weights import Projector, ProjectorWeights, bias_range, centred

_TEMPERATURES = (0.03, 0.003)  # that round off the greatest eigenvalue; the last is about what the bound loses
_STEPS_AT_A_TEMPERATURE = 40  # stopping early only loosens the bound


@dataclass(frozen=True, eq=False)
class _Block:
    """One total spin. ``coefficients`` are [cell, k], ``factors`` [setting, k], and ``wanted`` is a matrix."""

    two_total: int
    coefficients: np.ndarray
    factors: np.ndarray
    wanted: np.ndarray


def _blocks(projector: Projector, side: int) -> list[_Block]:
    cells = projector.cells
    factors = scatter_factors(cells.sigma_omega, cells.two_j)
    blocks = []
    for two_total in total_spins(cells.two_j, projector.symmetric):
        size = two_total + 1
        wanted = np.zeros((size, size), complex)
        if two_total == cells.two_j:
            wanted = side * block_matrix(projector.target.values, two_total)
        blocks.append(_Block(two_total, cell_coefficients(cells, two_total, two_total), factors[:, :size], wanted))
    return blocks


def _soft_shortfall(
    projector: Projector, blocks: list[_Block], weights: np.ndarray, temperature: float
) -> tuple[float, np.ndarray]:
    """A smooth stand-in for the greatest eigenvalue of wanted - O, and its gradient in the weights."""
    axes = (projector.cells.theta, projector.cells.phi, projector.cells.sigma_phi)
    spectra = []
    for block in blocks:
        measured = kernels.backproject(weights @ block.coefficients * block.factors, *axes)
        spectra.append(np.linalg.eigh(block.wanted - block_matrix(measured, block.two_total)))
    greatest = max(values[-1] for values, _ in spectra)

    total = 0.0
    chances = np.zeros(weights.shape)
    for block, (values, vectors) in zip(blocks, spectra):
        populations = np.exp((values - greatest) / temperature)
        total += populations.sum()
        bands = to_bands((vectors * populations) @ vectors.conj().T, block.two_total + 1)
        multipoles = kernels.bands_to_multipoles(bands, block.two_total, 0, block.two_total)
        chances += (kernels.project(multipoles, *axes) * block.factors) @ block.coefficients.T
    return greatest + temperature * np.log(total), -chances / total


def _fitted(
    projector: Projector, frequencies: np.ndarray, guess: np.ndarray, shots: np.ndarray, side: int, stiffness: float
) -> np.ndarray:
    """The weights with the lowest bound on side x fidelity at these frequencies, plus a penalty on their variance."""
    from scipy.optimize import minimize

    blocks = _blocks(projector, side)
    scale = np.sqrt(shots[:, None] / shots.sum() / guess)  # so that |x|^2 is the variance of one shot

    def limit(x: np.ndarray, temperature: float) -> tuple[float, np.ndarray]:
        weights = x.reshape(scale.shape) * scale
        shortfall, gradient = _soft_shortfall(projector, blocks, weights, temperature)
        value = np.sum(frequencies * weights) + shortfall + stiffness * (x @ x) / 2
        return value, ((frequencies + gradient) * scale).ravel() + stiffness * x

    x = np.zeros(scale.size)
    options = {"maxfun": _STEPS_AT_A_TEMPERATURE}
    for temperature in _TEMPERATURES:
        x = minimize(limit, x, args=(temperature,), jac=True, method="L-BFGS-B", options=options).x
    return x.reshape(scale.shape) * scale


def one_sided_weights(
    projector: Projector, pilot: np.ndarray, shots: np.ndarray, two_sided: ProjectorWeights, side: int, sigmas: float
) -> ProjectorWeights:
    """Weights whose sum, with its offset, has a mean above the fidelity (``side`` = 1) or below it (-1).

    They suit ``shots`` on each setting that resemble the histogram ``pilot``. The ``two_sided`` weights
    are taken if the pilot finds them better, and so are none at all, which give the bounds zero and one.
    """
    guess = projector.guess_after(pilot)
    pilot_shots = pilot.sum(axis=1, keepdims=True)
    frequencies = np.divide(pilot, pilot_shots, out=guess.copy(), where=pilot_shots > 0)
    # No state need fit the pilot's noise. With this penalty, chasing it gives one shot a variance of about one at most.
    stiffness = np.sqrt(pilot.size / max(pilot.sum(), 1))
    fitted = side * _fitted(projector, frequencies, guess, shots, side, stiffness)

    candidates = []
    for raw in (fitted, two_sided.weights, np.zeros(fitted.shape)):
        weights = centred(raw, guess) * (shots[:, None] > 0)
        least, most = bias_range(projector.cells, weights, projector.target, projector.symmetric)
        variance = np.sum(guess * weights**2 / np.maximum(shots, 1)[:, None])
        candidates.append(ProjectorWeights(weights, -least if side > 0 else -most, 0.0, float(np.sqrt(variance))))

    def expected_limit(candidate: ProjectorWeights) -> float:
        return side * (np.sum(frequencies * candidate.weights) + candidate.offset) + candidate.half_width(sigmas)

    return min(candidates, key=expected_limit)
