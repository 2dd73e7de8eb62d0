"""The installed effect is honoured by the sampler, the likelihood and the squeezing, with no change to spintomo."""

import numpy as np
import pytest

import spintomo as st
from spintomo.testing import conformance_cases

CROSSTALK = st.make_effect("crosstalk", share=0.15, flicker=0.5)
NOISE = st.Noise(sigma_n=0.3, effects=[CROSSTALK])
SIGMAS = 5  # a right value strays so far once in two million runs


@pytest.mark.parametrize("case", conformance_cases(CROSSTALK), ids=str)
def test_conformance(case):
    case()


def test_the_sampler_shrinks_m():
    shots = st.simulate(st.make_state("coherent", j=10), st.Layout(0, 0), 2000, NOISE, seed=1)
    assert abs(shots.m.mean() - 7) < SIGMAS * shots.m.std() / np.sqrt(2000)


def test_a_coherent_state_is_not_taken_for_squeezed():
    shots = st.simulate(st.make_state("coherent", j=50), st.make_layout("equator", axes=12), 1000, NOISE, seed=1)
    stated, ignored = st.squeezing(shots, NOISE), st.squeezing(shots, st.Noise(sigma_n=0.3))
    assert abs(stated.db) < SIGMAS * stated.db_error < -ignored.db


def test_the_likelihood_finds_the_cat():
    cat = st.make_state("cat", j=2)
    shots = st.simulate(cat, st.make_layout("fibonacci", axes=30), 300, NOISE, seed=1)
    stated = st.reconstruct(shots, "likelihood", noise=NOISE)
    ignored = st.reconstruct(shots, "likelihood", noise=st.Noise(sigma_n=0.3))
    assert st.fidelity(stated, cat) > 0.97 and stated.contradiction is None
    assert "not one symmetric spin" in ignored.contradiction
