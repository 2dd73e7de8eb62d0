"""The shots that the conformance suite gives an estimator, and the error of its answer."""

from collections.abc import Callable

import numpy as np

from spintomo.api import make_layout
from spintomo.host.contracts import Estimator
from spintomo.model.estimate import Estimate
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.multipoles import Multipoles, mirror_even_part
from spintomo.support.errors import InputError, is_refusal

from .expect import generic_state, probabilities, require

USUAL_J = 1.5  # small enough to be quick, and with every kind of multipole
EXACT_SHOTS = 1e12  # on an axis; their rounding to whole shots is below any tolerance


def histogram_of(rho: np.ndarray, layout: Layout, draw: Callable[[np.ndarray], np.ndarray]) -> Shots:
    """A row for each axis and outcome. ``draw`` turns the probabilities of one axis into counts."""
    size = len(rho)
    j = (size - 1) / 2
    counts = np.array([draw(probabilities(rho, theta, phi)) for theta, phi in zip(layout.theta, layout.phi)])
    weight = None
    if layout.weight is not None:
        weight = np.repeat(layout.weight / counts.sum(axis=1), size)
    m = np.tile(j - np.arange(size), len(layout))
    return Shots(layout.theta.repeat(size), layout.phi.repeat(size), j, m, counts.ravel(), weight)


def drawn_shots(layout: Layout, shots: int, j: float = USUAL_J, seed: int = 0) -> Shots:
    rng = np.random.default_rng(seed)
    return histogram_of(generic_state(j), layout, lambda chances: rng.multinomial(shots, chances / chances.sum()))


def attempt(plugin: Estimator, shots: Shots, noise: Noise | None = None) -> Estimate | None:
    try:
        return plugin(shots, noise or Noise())
    except InputError as error:
        require(is_refusal(error), f"The estimator returned something that cannot be right: {error}")
        return None


def sphere_and_equator(j: float) -> tuple[Layout, Layout]:
    """Each with enough axes for every degree."""
    degree = round(2 * j) + 1
    return make_layout("gauss-legendre", degree=degree), make_layout("equator", axes=degree + 1, start=0.3)


def layout_for(plugin: Estimator, j: float = USUAL_J) -> Layout:
    """Over the sphere if the estimator takes that, else on the equator."""
    for layout in sphere_and_equator(j):
        if attempt(plugin, drawn_shots(layout, 50, j)) is not None:
            return layout
    raise AssertionError("The estimator refuses both a layout over the sphere and one on the equator.")


def answers_on_the_sphere_and_the_equator(plugin: Estimator, j: float) -> bool:
    """An estimator that fits several total spins has no one answer on the equator, which cannot tell them apart."""
    on_the_sphere, on_the_equator = (attempt(plugin, drawn_shots(layout, 50, j)) for layout in sphere_and_equator(j))
    return on_the_sphere is not None and on_the_equator is not None and on_the_equator.assumes_symmetric_spin


def _is_on_the_equator(axes: Layout | Shots) -> bool:
    return bool(np.all(axes.theta == np.pi / 2))


def kept_to_the_equator(plugin: Estimator) -> Estimator:
    """The same estimator, but it refuses all other axes. So `layout_for` gives it the equator."""

    class OnTheEquator(Estimator):
        name = plugin.name

        def estimate(self, shots: Shots, noise: Noise) -> Estimate:
            if not _is_on_the_equator(shots):
                raise InputError("Only axes on the equator are tried.")
            return plugin(shots, noise)

    return OnTheEquator()


def seen_by(layout: Layout, multipoles: Multipoles) -> np.ndarray:
    """On the equator only the mirror-even multipoles count."""
    return mirror_even_part(multipoles.values) if _is_on_the_equator(layout) else multipoles.values


def error_of(estimate: Estimate, layout: Layout, j: float) -> float:
    """Relative to the truth."""
    truth = Multipoles.from_state(generic_state(j), estimate.k_max)
    return Multipoles(seen_by(layout, estimate.multipoles - truth)).norm() / truth.norm()


def exact_shots(layout: Layout, j: float) -> Shots:
    return histogram_of(generic_state(j), layout, lambda chances: np.rint(EXACT_SHOTS * chances))


def growth_of_the_error(plugin: Estimator, estimate: Estimate, layout: Layout, j: float) -> float:
    """Over that on plain exact data, which other cases judge."""
    return error_of(estimate, layout, j) - error_of(plugin(exact_shots(layout, j), Noise()), layout, j)
