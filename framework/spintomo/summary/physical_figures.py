"""Fidelity, purity and Fisher information of a physical estimate, with intervals and caveats."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..error_bars.uncertainty import Bootstrap, Uncertainty
from ..merit.physical import fidelity, fisher_information, purity
from ..model.estimate import Estimate
from ..model.mixture import Mixture
from ..model.multipoles import Multipoles
from ..model.noise import Noise
from ..model.shots import Shots
from ..tomography.axes import Axes
from ..tomography.design_matrix import to_real
from ..tomography.survey import Survey, visible_by_degree

_UNSEEN = 0.02  # share of the power that may escape the axes before a figure counts as undetermined


@dataclass(frozen=True)
class PhysicalFigure:
    """``interval`` is 95%, from the bootstrap's spread. ``shift`` is its mean less the value: a hint of the bias."""

    name: str
    value: float
    determined: bool
    error: float | None = None
    interval: tuple[float, float] | None = None
    shift: float | None = None


def _unseen_share(multipoles: Multipoles, axes: Axes, survey: Survey, one_sided: bool) -> float:
    """The share of the power that no measurement along these axes depends on."""
    multipoles = multipoles.trimmed(1e-8)
    size = multipoles.k_max + 1
    power = multipoles.spectrum() * (2 * np.arange(size) + 1)
    if not one_sided and (len(axes) + 10 * size) * size**3 < 2e10:
        visible = visible_by_degree(axes.theta, axes.phi, axes.count, size - 1)
        seen = sum(np.sum((to_real(multipoles.values[k, : k + 1]) @ basis) ** 2) for k, basis in enumerate(visible))
    elif survey.plane is not None and not one_sided:
        seen = 0.0
    else:
        seen = power[: 1 + (max(survey.determined, (len(axes) - 1) // 2) if survey.capped else survey.determined)].sum()
    return float(1 - seen / power.sum())


def physical_figures(
    estimate: Estimate, shots: Shots, survey: Survey, errors: Uncertainty | None, target: Any = None
) -> list[PhysicalFigure]:
    from scipy.special import stdtrit

    axes, atoms = Axes.of(shots.occupied(), Noise()), 2 * estimate.j
    one_sided = bool(estimate.options.get("hemisphere") or estimate.options.get("options", {}).get("hemisphere"))

    def is_seen(multipoles: Multipoles) -> bool:
        return _unseen_share(multipoles, axes, survey, one_sided) < _UNSEEN

    # The regulariser fills what the axes miss with a featureless state, so the estimate's own power
    # cannot show that it is all seen. The layout must reach the degrees that its spin can have.
    whole = is_seen(estimate.multipoles) and (survey.plane is None or one_sided)
    whole = whole and survey.determined >= min(atoms, estimate.multipoles.trimmed(1e-4).k_max, survey.picture_degree)
    figures: list[tuple[str, Callable[[Estimate], float], float, bool]] = [
        ("purity", purity, 1.0, whole),
        ("Fisher information per atom", lambda e: np.linalg.eigvalsh(fisher_information(e))[-1] / atoms, atoms, whole),
    ]
    if target is not None:
        state = Mixture.from_state(target)
        # Only the fidelity to a pure state is linear in rho, and so can be determined without all of rho.
        known = is_seen(Multipoles.from_state(state)) and (whole or purity(state) > 1 - 1e-9)
        figures.insert(0, ("fidelity", lambda e: fidelity(e, state), 1.0, known))
    found = []
    for name, figure, ceiling, determined in figures:
        value = float(figure(estimate))
        if not isinstance(errors, Bootstrap):
            found.append(PhysicalFigure(name, value, determined))
            continue
        drawn = np.array([figure(replica) for replica in errors.replicas])
        error = float(drawn.std(ddof=1))
        reach = float(stdtrit(errors.dof, 0.975)) * error
        interval = max(0.0, value - reach), min(ceiling, value + reach)
        found.append(PhysicalFigure(name, value, determined, error, interval, float(drawn.mean() - value)))
    return found


def bias_note(estimate: Estimate) -> str:
    """Which way the estimator errs."""
    strength = estimate.diagnostics.get("strength")
    if strength is None:
        return (
            "This estimate is biased: it keeps the blur of the noise, and positivity turns shot noise into a "
            "background. Purity and the fidelity to a pure state come out low, and variances high."
        )
    if strength == 0:
        return "Plain maximum likelihood overfits: purity and Fisher information of a mixed state come out high."
    return (
        "The regulariser biases the estimate toward the most mixed state with the measured moments, so purity, "
        "Fisher information and the fidelity to a pure state tend to come out low. The intervals do not include that."
    )
