"""An effect that scatters theta alone, as the jitter of a Rabi frequency does."""

import numpy as np
import pytest

import spintomo as st
from faults_of_other_kinds import RabiJitter

NOISE = st.Noise(effects=[RabiJitter(relative=0.04)])
STATE = st.make_state("squeezed", j=50, db=-4, angle=0.4)


@pytest.mark.parametrize(
    "layout", [st.make_layout("equator", axes=8), st.make_layout("fibonacci", axes=12)], ids=["plane", "sphere"]
)
def test_the_squeezing_is_freed_of_it(layout):
    shots = st.simulate(STATE, layout, noise=NOISE, sampler="exact")
    # A plane does not measure <Jz^2>, and takes it as j^2. That is 1% too much, and removes 0.04 dB too much.
    assert st.squeezing(shots, NOISE, assume=["symmetric"]).db == pytest.approx(-4, abs=0.05)
    assert st.squeezing(shots, assume=["symmetric"]).db > -3.5


def test_an_axis_and_its_opposite_scatter_differently():
    sphere = st.make_layout("fibonacci", axes=12)
    both = st.Layout([*sphere.theta, *(np.pi - sphere.theta)], [*sphere.phi, *(sphere.phi + np.pi)])
    shots = st.simulate(STATE, both, noise=NOISE, sampler="exact")
    assert st.squeezing(shots, NOISE).db == pytest.approx(-4, abs=0.03)


def test_the_exact_distribution_is_the_mean_over_theta():
    state = st.make_state("random-pure", j=2.5)
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    expected = weights / weights.sum() @ st.Multipoles.from_state(state).probabilities(2 + 0.08 * nodes, 1.0, 2.5)
    assert st.simulate(state, st.Layout(2.0, 1.0), noise=NOISE, sampler="exact").count == pytest.approx(expected)


def test_witnesses_take_it_and_others_name_it():
    shots = st.simulate(STATE, st.make_layout("gauss-legendre", degree=4), 2000, NOISE, seed=1)
    assert st.certify(shots, NOISE)["wineland"].significant
    assert st.reconstruct(shots, "fbp", noise=NOISE).ignored_effects == ("rabi-jitter",)
    with pytest.raises(st.InputError, match="'rabi-jitter': it scatters theta alone"):
        st.reconstruct(shots, "likelihood", noise=NOISE)
