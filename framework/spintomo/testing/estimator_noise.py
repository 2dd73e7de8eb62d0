"""Conformance of estimators under noise."""

import numpy as np

from spintomo.api import simulate, state_function
from spintomo.host.contracts import Estimator
from spintomo.model.chain.responses import gaussian_nodes
from spintomo.model.layout import Layout
from spintomo.model.noise import Blur, Noise, describe_noise
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles

from .estimator_shots import EXACT_SHOTS, attempt, exact_shots, growth_of_the_error, histogram_of, layout_for, seen_by
from .expect import polarised_state, require

_NOISY_J = 4
_DEGREE_OF_THE_LAWS = 3  # up to which they hold at that spin
_NODES_ALONG_J, _NODES_ALONG_M = 7, 9  # with fewer, an estimator that bins the counts sees that they are not Gaussian
_SHARE_OF_THE_BLUR = 0.3  # by which an estimate may miss it; a noise that is off by sqrt 2 misses by 1
_SHARE_OF_THE_PHASE_BLUR = 0.5  # that noise differs between the axes and so mixes the orders, which misses by 0.25
_SLIGHT_NOISE = Noise(sigma_n=0.05)  # with which no atom is ever miscounted
_SLIGHT_CHANGE = 0.03  # relative; the paper's damping of that noise is under 0.01


def survives_noisy_spins_of_both_parities(plugin: Estimator, tolerance: float) -> None:
    noise = Noise(sigma_n=0.7, sigma_omega=0.05, sigma_atoms=1)
    shots = simulate(state_function("coherent", theta=0.2), layout_for(plugin, 4), 6, noise, seed=0, j=4)
    attempt(plugin, shots, noise)


def _with_counting_noise(shots: Shots, sigma_n: float) -> Shots:
    """Each row is spread over a few values of j and m, which have the moments of the Gaussian error."""
    j_nodes, j_chances = gaussian_nodes(_NODES_ALONG_J)
    m_nodes, m_chances = gaussian_nodes(_NODES_ALONG_M)
    row, along_j, along_m = np.indices((len(shots), j_nodes.size, m_nodes.size)).reshape(3, -1)
    spread = shots.select(row)
    sigma = sigma_n / np.sqrt(2)
    count = np.rint(spread.count * j_chances[along_j] * m_chances[along_m])
    return spread.replace(j=spread.j + sigma * j_nodes[along_j], m=spread.m + sigma * m_nodes[along_m], count=count)


def is_barely_moved_by_a_slight_detection_noise(plugin: Estimator, tolerance: float) -> None:
    j = 2.5
    layout = layout_for(plugin, j)
    noisy = attempt(plugin, _with_counting_noise(exact_shots(layout, j), _SLIGHT_NOISE.sigma_n), _SLIGHT_NOISE)
    if noisy is not None:
        growth = growth_of_the_error(plugin, noisy, layout, j)
        require(
            growth <= tolerance + _SLIGHT_CHANGE,
            f"With {describe_noise(_SLIGHT_NOISE)}, which never miscounts an atom, the error on exact data grows by "
            f"{growth:.2g}. Check how it rounds j and m, which are then not whole or half numbers.",
        )


def _require_the_stated_blur(plugin: Estimator, shots: Shots, layout: Layout, noise: Noise, law: Blur) -> None:
    """The estimate is the truth with its recorded blur; or telling the noise changes it as that record says."""
    told = attempt(plugin, shots, noise)
    if told is None:
        return
    k_max = min(told.k_max, _DEGREE_OF_THE_LAWS)
    truth = Multipoles.from_state(polarised_state(_NOISY_J), k_max).values
    recorded, by_the_law = told.blur.factors(k_max), law.factors(k_max)
    explanations = [truth * recorded]
    untold = attempt(plugin, shots)
    if untold is not None:
        ignoring_the_noise = untold.multipoles.resized(k_max).values
        explanations.append(ignoring_the_noise * recorded / by_the_law)
        if told.blur == Blur():
            explanations.append(ignoring_the_noise)

    def size(values: np.ndarray) -> float:
        return Multipoles(seen_by(layout, Multipoles(values))).norm()

    miss = min(size(told.multipoles.resized(k_max).values - explanation) for explanation in explanations)
    effect = max(size(explanation * (1 - by_the_law)) for explanation in explanations)
    allowed = _SHARE_OF_THE_PHASE_BLUR if noise.phase_noise else _SHARE_OF_THE_BLUR
    require(
        miss <= allowed * effect,
        f"With {describe_noise(noise)}, the estimate does not have the blur that it records: it is off by "
        f"{miss / effect:.1f} times the effect of the noise. Check the noise that it assumes, and its blur.",
    )


def takes_each_noise_at_its_stated_size(plugin: Estimator, tolerance: float) -> None:
    layout = layout_for(plugin, _NOISY_J)
    state = polarised_state(_NOISY_J)
    pointing, azimuth, counting = Noise(sigma_omega=0.15), Noise(sigma_phi=0.15), Noise(sigma_n=0.8)
    phase = Noise(phase_noise=0.5)
    laws = {
        pointing: Blur(degree=pointing.sigma_omega**2 / 4),
        azimuth: Blur(order=azimuth.sigma_phi**2 / 2),
        phase: Blur(order=float(np.mean(phase.azimuth_sigma(layout.phi) ** 2)) / 2),
    }
    for noise, law in laws.items():
        exact = simulate(state, layout, noise=noise, sampler="exact")
        shots = exact.replace(count=np.rint(EXACT_SHOTS * exact.count), infinite=False)
        _require_the_stated_blur(plugin, shots, layout, noise, law)
    well_counted = histogram_of(state, layout, lambda chances: np.rint(EXACT_SHOTS * chances))
    miscounted = _with_counting_noise(well_counted, counting.sigma_n)
    _require_the_stated_blur(plugin, miscounted, layout, counting, Blur(float(counting.counting_exponent(_NOISY_J))))
