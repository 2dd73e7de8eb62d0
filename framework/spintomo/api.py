"""The functions that choose a plugin by name and run it."""

from typing import Any

from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.analysis.estimator_choice import choose_estimator
from spintomo.analysis.symmetry_test import tested_for_symmetry
from spintomo.host.contracts import Estimator, LayoutGenerator, Sampler, StateGenerator
from spintomo.host.estimator import ReconstructionRequest
from spintomo.host.registry import current, resolve
from spintomo.model.effects.contract import Effect
from spintomo.model.estimate import Estimate
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.decohered import any_state
from spintomo.model.states.source import Source
from spintomo.model.values import Seed, expect, random_generator
from spintomo.support.errors import InputError
from spintomo.tomography.survey import Survey


def state_function(name: str, **options: Any) -> StateGenerator:
    """Return the state ``name`` with these ``options`` as a function of j, as a fluctuating atom number needs it.

    >>> state_function("dicke", excitations=1)(1.5).shape
    (4, 1)
    """
    return resolve(StateGenerator, name, options)


def make_state(name: str, j: float, **options: Any) -> Any:
    """Return the state ``name`` of a spin ``j`` as a `qutip.Qobj`, with the rows m = +j ... -j.

    The ``options`` are those of its plugin, which ``spintomo plugins --verbose`` lists.

    >>> import numpy as np
    >>> make_state("coherent", j=1, theta=np.pi / 2).full().real.round(3).ravel()
    array([0.5  , 0.707, 0.5  ])
    """
    return state_function(name, **options)(j)


def make_effect(name: str, **options: Any) -> Effect:
    """Return the imperfection ``name`` with these ``options``, for use in ``Noise(effects=[...])``.

    The option ``errors`` gives the standard errors of the others.

    >>> make_effect("misread", up=0.01, down=0.03, errors={"up": 0.002})
    Misread(errors={'up': 0.002}, up=0.01, down=0.03)
    """
    return resolve(Effect, name, options)


def make_layout(name: str, **options: Any) -> Layout:
    """Return the `Layout` of the plugin ``name``, such as "equator" or "fibonacci", with these ``options``.

    >>> make_layout("equator", axes=180)
    Layout(180 axes)
    """
    return resolve(LayoutGenerator, name, options).make()


@kernels.single_threaded_blas()
def simulate(
    state: Any,
    layout: Layout,
    shots_per_axis: ArrayLike | None = None,
    noise: Noise | None = None,
    seed: Seed = None,
    *,
    j: float | None = None,
    sampler: str | Sampler = "stern-gerlach",
    order: str | None = None,
) -> Shots:
    """Simulate Stern-Gerlach measurements of a state, and return the `Shots`.

    state: a ket or density matrix, what `decohere` or `from_piqs` returns, or a function of j.
    layout: the axes.
    shots_per_axis: one number, or one for each axis; by default the layout's own.
    noise: the noise of the apparatus; none by default.
    seed: a whole number or a NumPy generator.
    j: the mean spin, if the state is a function of j.
    sampler: a name or an instance. "exact" gives infinite data, whose counts are probabilities.
    order: "scan", "interleaved" or "random". It gives the shots a column ``time``.

    >>> simulate(make_state("cat", j=3), make_layout("equator", axes=7), shots_per_axis=10, seed=1)
    Shots(70 shots in 70 rows, j = 3)
    """
    plugin = resolve(Sampler, sampler, {} if order is None else {"order": order})
    layout, noise = expect("layout", layout, Layout), expect("noise", noise or Noise(), Noise)
    if callable(state) and not hasattr(state, "full"):
        if j is None:
            raise InputError("A state that is a function of j needs the mean spin: pass j.")
        source = Source(state.make if isinstance(state, StateGenerator) else state, j)
    else:
        fixed = any_state(state)
        source = Source(lambda _: fixed, fixed.two_j / 2 if j is None else j)
    counts = layout.allocate(1 if plugin.infinite and shots_per_axis is None else shots_per_axis)
    return plugin(source, layout, counts, noise, random_generator(seed))


@kernels.single_threaded_blas()
def reconstruct(
    shots: Shots, estimator: str | Estimator | None = None, *, noise: Noise | None = None, **options: Any
) -> Estimate:
    """Reconstruct the state from Stern-Gerlach shots, and return an `Estimate`.

    shots: the measured outcomes.
    estimator: a name or an instance. By default the one that best suits the axes is chosen, and the notes say why.
    noise: the noise of the apparatus; none by default.
    options: those of the estimator, such as ``k_max`` or ``hemisphere``.

    >>> layout = make_layout("gauss-legendre", degree=2)
    >>> shots = simulate(make_state("dicke", j=1, m=0), layout, sampler="exact")
    >>> abs(reconstruct(shots, "fbp").to_matrix()).diagonal().round(10)
    array([0., 1., 0.])
    """
    shots = expect("shots", shots, Shots)
    noise = expect("noise", noise or Noise(), Noise)
    if estimator is not None:
        estimate = resolve(Estimator, estimator, options)(shots, noise)
    else:
        request = ReconstructionRequest.of(shots, noise, Survey.of(shots, noise), options)
        _, estimate = choose_estimator(request, current()).run(shots, noise)
    return estimate if estimate.state is None else tested_for_symmetry(estimate)
