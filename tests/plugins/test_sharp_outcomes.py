"""Along its own axis a Dicke state gives one outcome only, so all the scatter that is computed there is rounding."""

import numpy as np
import pytest

import spintomo as st

EQUATOR = np.pi / 2
Z_AND_X = st.Layout([0, EQUATOR], 0)
THREE_AXES = st.Layout([0, EQUATOR, EQUATOR], [0, 0, EQUATOR])
ORDERS = 6


def in_several_orders(shots):
    """The same shots, with sums that round differently."""
    for seed in range(ORDERS):
        order = np.random.default_rng(seed).permutation(shots.m.size)
        nudge = seed * np.finfo(float).eps
        yield shots.replace(theta=shots.theta + nudge).select(order)


@pytest.mark.parametrize(("j", "excitations"), [(4.5, 1), (10, 1), (49.5, 49), (630, 1)])
def test_rounding_does_not_decide_whether_a_dicke_state_is_entangled(j, excitations):
    shots = st.simulate(st.make_state("dicke", j=j, excitations=excitations), THREE_AXES, 300, seed=1)
    claims = [
        st.certify(each, witnesses=["spin-inequalities"])["spin-inequalities"] for each in in_several_orders(shots)
    ]
    assert all(claim.significant for claim in claims)
    assert [claim.p_value for claim in claims] == pytest.approx([claims[0].p_value] * ORDERS, rel=1e-3, abs=0)


@pytest.mark.parametrize("j", [1, 10, 630])
def test_rounding_gives_a_twin_fock_state_no_mean_spin(j):
    shots = st.simulate(st.make_state("dicke", j=j, m=0), Z_AND_X, 3000, seed=1)
    for each in in_several_orders(shots):
        claims = st.certify(each, witnesses=["bell", "fisher"], assume=["phase-symmetric"])
        assert claims["bell"].value is None and claims["fisher"].value is None
