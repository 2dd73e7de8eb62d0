"""Routes to the same result follow the same rule."""

from dataclasses import replace

import numpy as np
import pytest

import spintomo as st

SPHERE = st.make_layout("fibonacci", axes=30)
CAT = st.make_state("cat", j=2)


@pytest.fixture(scope="module")
def depolarised():
    return st.simulate(st.decohere(CAT, depolarising=0.25), SPHERE, 300, seed=1)


def through_a_file(estimate, folder):
    st.save_estimate(estimate, folder / "estimate.npz")
    return st.load_estimate(folder / "estimate.npz")


ROUTES = {
    "projected": lambda shots, _: st.reconstruct(shots, "projected"),
    "nearest_state": lambda shots, _: st.nearest_state(st.reconstruct(shots)),
    "a saved estimate": lambda shots, folder: st.nearest_state(through_a_file(st.reconstruct(shots), folder)),
}


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_to_a_state_tests_the_symmetry(route, depolarised, tmp_path):
    estimate = ROUTES[route](depolarised, tmp_path)
    with pytest.warns(UserWarning, match="not one symmetric spin"):
        st.fidelity(estimate, CAT)
    assert estimate.notes.count(estimate.contradiction) == 1
    assert ROUTES[route](st.simulate(CAT, SPHERE, 300, seed=1), tmp_path).contradiction is None


def test_a_nearest_state_can_be_bootstrapped():
    shots = st.simulate(CAT, SPHERE, 50, seed=1)
    errors = st.uncertainty(st.nearest_state(st.reconstruct(shots, "direct")), shots, resamples=4)
    assert all(replica.state is not None for replica in errors.replicas)


@pytest.mark.parametrize(("estimator", "resamples"), [("direct", None), ("direct", 4), ("projected", 4)])
def test_the_errors_need_the_shots_of_the_estimate(estimator, resamples, tmp_path):
    shots, as_many, more = (st.simulate(CAT, SPHERE, count, seed=seed) for seed, count in enumerate((20, 20, 900)))
    estimate = through_a_file(st.reconstruct(shots, estimator), tmp_path)
    of_an_older_release = replace(estimate, _checksum_of_shots=None)
    for made, other in ((estimate, as_many), (estimate, more), (of_an_older_release, more)):
        with pytest.raises(st.InputError, match="not the shots"):
            st.uncertainty(made, other, resamples=resamples)
    for made in (estimate, of_an_older_release):
        assert st.uncertainty(made, shots[::-1], resamples=resamples).multipoles().max() > 0


@pytest.fixture(scope="module")
def weighted():
    uneven = st.Layout(SPHERE.theta, SPHERE.phi, weight=np.linspace(0.8, 1.2, len(SPHERE)))
    return st.apply_weights(st.simulate(CAT, SPHERE, 50, seed=1), uneven)


def test_given_weights_are_used(weighted):
    chosen = st.reconstruct(weighted[1:], k_max=2)
    assert chosen.estimator == "fbp"
    assert (
        chosen.multipoles - st.reconstruct(weighted[1:].replace(weight=None), "fbp", k_max=2).multipoles
    ).norm() > 1e-3
    projected = st.reconstruct(weighted[1:], "projected", k_max=2)
    assert (projected.multipoles - st.nearest_state(chosen).multipoles).norm() < 1e-12


@pytest.mark.parametrize(
    ("estimator", "options"), [("direct", {}), ("likelihood", {}), ("projected", {"of": "direct"})]
)
def test_or_refused(weighted, estimator, options):
    with pytest.raises(st.InputError, match="ignores the weights"):
        st.reconstruct(weighted, estimator, **options)


def test_witnesses_have_names(depolarised):
    assert list(st.certify(depolarised, witnesses=["asymmetry"])) == ["entangled", "asymmetry"]
    with pytest.raises(st.InputError, match="Did you mean 'wineland'"):
        st.certify(depolarised, witnesses=["winland"])
