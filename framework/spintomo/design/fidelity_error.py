"""The error that the counted fidelity will have on a layout, with no symmetry assumed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spintomo import kernels
from spintomo.model.chain.chain import Chain
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.multipoles import Multipoles
from spintomo.model.states.source import Source
from spintomo.model.values import expect, number
from spintomo.moments.examination import USUAL_FALSE_ALARM
from spintomo.moments.histograms.cells import Cells
from spintomo.moments.histograms.fidelity import CONSUMER, check_target, counted_fidelity, learns_from_shots
from spintomo.moments.histograms.projector_weights import Projector, centred, expected_chances
from spintomo.moments.statistic import sigmas_for
from spintomo.tomography.corrected import CorrectedShots

from . import noise_terms
from .budget import PredictedError
from .rehearsal import Rehearsal

_SIGMAS = sigmas_for(USUAL_FALSE_ALARM)  # of the interval that `certify` gives by default


class FidelityError(NamedTuple):
    """The standard ``error`` of a fidelity, and a bound on its ``bias``."""

    error: float
    bias: float

    @property
    def half_width(self) -> float:
        """Of the 95% interval."""
        return self.bias + _SIGMAS * self.error


def _typical_half(chances: np.ndarray, shots: np.ndarray) -> np.ndarray:
    """A histogram of half the shots, always the same. The expected one would teach the weights better than any can."""
    return np.random.default_rng(0).multinomial((shots // 2).astype(np.int64), chances / chances.sum(axis=1)[:, None])


class PlannedFidelity:
    """The fidelity to one target under one noise, on any axes."""

    def __init__(self, target: Mixture, noise: Noise) -> None:
        check_target(target, symmetric=False)
        noise_terms.check_predictable(noise, target.two_j)
        self.two_j = target.two_j
        self.target = Multipoles.from_state(target)
        self._chain = Chain.of(noise)
        j = target.two_j / 2
        every_level = Shots(0.0, 0.0, j, j - np.arange(target.two_j + 1))
        self._cells = Cells.of(CorrectedShots.of(every_level, noise, CONSUMER, undo="counts"), j, CONSUMER)
        self.cell_count = len(self._cells.response)

    def projector(self, theta: np.ndarray, phi: np.ndarray) -> Projector:
        """With one setting for each axis, even where two coincide."""
        axes = self._chain.true_axes(theta, phi, float(self.two_j))
        theta, phi, sigma_phi, sigma_omega = (
            np.full(theta.size, column) for column in (axes.theta, axes.phi, axes.sigma_phi, axes.sigma_omega)
        )
        cells = replace(self._cells, theta=theta, phi=phi, sigma_phi=sigma_phi, sigma_omega=sigma_omega)
        return Projector(cells, self.target, symmetric=False)

    def error(self, theta: np.ndarray, phi: np.ndarray, shots: np.ndarray, mixed_share: float) -> FidelityError:
        """With the weights that the witness would choose, for shots of the target with so much noise mixed in."""
        used = shots > 0
        shots = shots[used]
        projector = self.projector(theta[used], phi[used])
        chances = expected_chances(projector.cells, self.target, mixed_share, symmetric=False)
        guess = projector.guess
        if learns_from_shots(shots, self.cell_count):
            guess = projector.guess_after(_typical_half(chances, shots))
        found = projector.weights(shots, guess, _SIGMAS)
        variance = np.sum(chances * centred(found.weights, chances) ** 2 / shots[:, None])
        return FidelityError(float(np.sqrt(variance)), found.bias)


def fidelity_error(layout: Layout, target: Mixture, noise: Noise, mixed_share: float) -> tuple[PredictedError, float]:
    """And the largest bias."""
    shots = layout.allocate()
    found = PlannedFidelity(target, noise).error(layout.theta, layout.phi, shots, mixed_share)
    if not shifted_noises(noise):
        return PredictedError(found.error, 0.0), found.bias
    rehearsal = Rehearsal(Source(lambda _: target, target.two_j / 2))
    run = rehearsal.typical_run(layout, shots, replace(noise, sigma_atoms=0.0))
    systematic = counted_fidelity(run, noise, target, False, USUAL_FALSE_ALARM).selected.systematic
    return PredictedError(found.error, (1 - mixed_share) * systematic), found.bias


@kernels.single_threaded_blas()
def predict_fidelity(layout: Layout, state: Any, noise: Noise | None = None, mixed_share: float = 0.0) -> FidelityError:
    """Return the standard ``error`` and the largest ``bias`` of the fidelity that `certify` will give.

    layout: the axes, with the planned ``shots`` on each.
    state: the pure target. The atom number is taken as fixed, and no symmetry is assumed.
    noise: the expected noise. The errors of its values are part of the error.
    mixed_share: the share of the shots in which the atoms are not in the target, but each is up or down at random.

    >>> import spintomo as st
    >>> pole = st.Layout(0, 0, shots=100)
    >>> round(predict_fidelity(pole, st.make_state("coherent", j=0.5), mixed_share=0.2).error, 4)
    0.03
    """
    layout, noise = expect("layout", layout, Layout), expect("noise", noise or Noise(), Noise)
    error, bias = fidelity_error(layout, Mixture.from_state(state), noise, number("mixed_share", mixed_share, 0, 1))
    return FidelityError(error.total, bias)
