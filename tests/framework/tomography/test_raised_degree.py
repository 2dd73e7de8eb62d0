import numpy as np

import spintomo as st


def test_degrees_that_were_added_for_a_localised_state_are_not_called_determined():
    # On 41 axes the order 82 takes the value of the order 0, however narrow the state is.
    state = st.make_state("one-axis-twisted", j=630, twist=0.0041)
    shots = st.simulate(state, st.make_layout("equator", axes=41), 500, seed=1)
    estimate = st.reconstruct(shots, "fbp-plane", damping="none")
    assert estimate.k_max > 82
    degrees = np.flatnonzero(estimate.determined.any(axis=(0, 2)))
    assert degrees.tolist() == list(range(41))
