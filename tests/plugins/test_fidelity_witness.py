"""How the fidelity is worded: a value, a bound, or neither."""

import numpy as np
import pytest

import spintomo as st
from oracles import z_limit
from sample_effects import HeavyTails
from spintomo.plugin import Mixture, counted_fidelity
from spintomo_plugins.witnesses.fidelity import Fidelity

CAT = st.make_state("cat", j=2)
SCAN = st.Layout(np.append(0, np.full(4, np.pi / 2)), np.append(0, np.arange(4) * np.pi / 4))


def claim(shots, noise=None, target=CAT, **premises):
    return st.certify(shots, noise, target, witnesses=[Fidelity()], **premises)["fidelity"]


def misreading(chance, **errors):
    return st.Noise(effects=[st.make_effect("misread", up=chance, down=chance, errors=errors)])


def has_note(found, words):
    return any(words in note for note in found.notes)


@pytest.mark.parametrize("flip", [0.02, 0.15])
def test_a_depolarised_cat_is_certified_only_above_one_half(flip):
    truth = ((1 - flip) ** 4 + flip**4 + (1 - 2 * flip) ** 4) / 2
    found = claim(st.simulate(CAT, SCAN, 1000, misreading(flip), seed=1))
    assert abs(found.value - truth) < z_limit() * found.error < 0.1
    assert found.significant == has_note(found, "Distribution-free") == has_note(found, "all 4 atoms") == (truth > 0.5)
    assert found.assumes == ()


def test_symmetry_is_named_when_assumed():
    assert claim(st.simulate(CAT, SCAN, 100, seed=1), assume=["symmetric"]).assumes == ("symmetric",)


def test_a_wide_bias_gives_a_bound_with_no_error():
    found = claim(st.simulate(CAT, st.Layout(SCAN.theta[1:], SCAN.phi[1:]), 1000, st.Noise(sigma_phi=0.25), seed=1))
    truth = (1 + np.exp(-((4 * 0.25) ** 2) / 2)) / 2
    assert 0.5 < found.value == found.interval[0] < truth < found.interval[1]
    assert found.error is None
    assert has_note(found, "lower bound")


def test_axes_that_say_nothing_give_no_value():
    found = claim(st.simulate(CAT, st.Layout(0, [0]), 1000, seed=1))
    assert found.value is None
    assert has_note(found, "--objective fidelity")


def test_overstated_noise_is_impossible_unless_its_error_allows_it():
    blurred = st.simulate(CAT, SCAN, 1000, st.Noise(sigma_phi=0.02), seed=1)
    found = claim(blurred, st.Noise(sigma_phi=0.15))
    assert found.value is None
    assert found.notes[0].startswith("No state gives these data: a fidelity")

    found = claim(blurred, st.Noise(sigma_phi=0.15, errors={"sigma_phi": 0.05}))
    assert 1.05 < found.value < 1 + 2 * found.error
    assert found.interval[0] < 0.95 < found.interval[1] == 1
    assert has_note(found, "outside 0 to 1")
    assert found.tail_free_p_value is None


def test_an_effect_that_is_not_gaussian_stops_only_this_claim():
    noise = st.Noise(effects=[HeavyTails(scale=0.1)])
    found = claim(st.simulate(CAT, SCAN, 100, noise, seed=1), noise, st.state_function("cat"))
    assert found.value is None
    assert has_note(found, "not Gaussian")


def test_bounds_that_cross_are_impossible():
    """Both atoms are up along z in every shot, and both are up along an axis 60 degrees away."""
    shots = st.Shots([0, np.pi / 3], 0, 1, 1, 2000)
    target = Mixture.from_state(st.make_state("coherent", j=1, theta=1.0, phi=1.0))
    assert counted_fidelity(shots, st.Noise(), target, False, 0.025).is_impossible
