"""A nonlinear estimate is marked negative only where the state is."""

import numpy as np
import pytest
from scipy.stats import binom

import oracles
import spintomo as st

THETA, PHI = np.meshgrid(np.linspace(0, np.pi, 21), np.linspace(0, 6, 20), indexing="ij")
WIENER = {"damping": "wiener"}


def marks(shots, name, options, noise=None, resamples=20):
    estimate = st.reconstruct(shots, name, noise=noise, **options)
    return st.uncertainty(estimate, shots, resamples=resamples).negative(THETA, PHI)


class Dented(st.plugin.Estimator):
    """Biased far toward a Dicke state, with little scatter."""

    name = "dented"

    def estimate(self, shots, noise):
        dicke = st.Multipoles.from_state(st.make_state("dicke", j=2, excitations=1))
        linear = st.reconstruct(shots, "direct")
        return st.Estimate(st.Multipoles(0.1 * linear.multipoles.values + 0.9 * dicke.values), 2)


def test_the_bias_of_an_estimator_is_not_marked():
    runs = 20
    state = st.make_state("maximally-mixed", j=2)
    layout = st.make_layout("gauss-legendre", degree=4)
    alarms = 0
    for seed in range(runs):
        shots = st.simulate(state, layout, 50, seed=seed)
        errors = st.uncertainty(st.reconstruct(shots, Dented()), shots, estimator=Dented(), resamples=8)
        alarms += errors.negative(THETA, PHI).any()
    assert alarms <= binom.isf(oracles.FALSE_ALARM, runs, 0.05)


def test_the_ringing_of_too_few_axes_is_not_marked():
    shots = st.simulate(st.make_state("coherent", j=20), st.make_layout("equator", axes=10), 3000, seed=0)
    assert not marks(shots, "fbp-plane", WIENER | {"hemisphere": "north"}).any()


@pytest.mark.parametrize(
    ("name", "options", "layout", "noise"),
    [
        ("likelihood", {"hemisphere": "north"}, st.make_layout("equator", axes=13), st.Noise(sigma_n=0.5)),
        ("projected", {}, st.make_layout("fibonacci", axes=60), st.Noise()),
        ("fbp", WIENER, st.make_layout("gauss-legendre", degree=13), st.Noise(sigma_n=0.3)),
    ],
)
def test_a_dicke_state_is_marked_where_it_is_negative(name, options, layout, noise):
    state = st.make_state("dicke", j=6, excitations=1)
    marked = marks(st.simulate(state, layout, 500, noise, seed=0), name, options, noise, resamples=10)
    assert marked.any()
    assert np.all(st.Multipoles.from_state(state).wigner(THETA[:, 0], PHI[0])[marked] < 0)
