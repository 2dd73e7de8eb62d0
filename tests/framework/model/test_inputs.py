"""States, seeds and selections as other libraries and their users hand them over."""

import numpy as np
import pytest
import qutip
from qutip import piqs

import spintomo as st

AXES = st.make_layout("fibonacci", axes=5)


def with_eigenvalue(smallest):
    turn = qutip.rand_unitary(4, seed=1)
    return turn * qutip.Qobj(np.diag([0.7 - smallest, 0.3, 0, smallest])) * turn.dag()


def test_a_solvers_rounding_is_no_reason_to_refuse_a_state():
    assert st.fidelity(with_eigenvalue(-3e-7), with_eigenvalue(0)) == pytest.approx(1, abs=1e-6)


def test_the_advice_for_a_negative_matrix_works():
    with pytest.raises(st.InputError, match="nearest_state"):
        st.purity(with_eigenvalue(-0.1))
    assert st.nearest_state(with_eigenvalue(-0.1)).eigenenergies() == pytest.approx([0, 0, 0.25, 0.75])


def test_the_advice_for_many_qubits_names_the_symmetric_block():
    with pytest.raises(st.InputError, match=r"symmetric block.*from_piqs"):
        st.purity(qutip.ghz_state(4))
    block = piqs.css(4).full()[:5, :5]
    assert st.fidelity(block, st.make_state("coherent", j=2, theta=np.pi / 2)) == pytest.approx(1)


def outcomes(seed):
    return st.simulate(st.make_state("cat", j=3), AXES, 20, seed=seed).m.tolist()


def test_the_same_seed_gives_the_same_shots():
    generator = np.random.default_rng(1)
    saved = generator.bit_generator.state
    first, second = outcomes(generator), outcomes(generator)
    other = np.random.default_rng(2)
    generator.bit_generator.state = other.bit_generator.state = saved
    assert outcomes(generator) == outcomes(other) == first != second

    sequence = np.random.SeedSequence(1)
    assert outcomes(sequence) == outcomes(sequence) == outcomes(1)
    assert (
        outcomes(np.random.RandomState(1)) == outcomes(np.random.RandomState(1)) != outcomes(np.random.RandomState(2))
    )


@pytest.mark.parametrize("rows", [[9999], [], [True], "m", [0.5], np.zeros(2, bool)])
def test_a_wrong_selection_is_an_input_error(rows):
    with pytest.raises(st.InputError, match="rows"):
        st.Shots(0, 0, 1, [1, 0]).select(rows)


def test_a_degree_far_above_the_spin_is_capped():
    estimate = st.reconstruct(st.simulate(st.make_state("cat", j=10), AXES, 20, seed=1), "fbp", k_max=5000)
    assert estimate.k_max == 20 and "Stopped at k_max = 20" in " ".join(estimate.notes)


def test_an_exact_layout_that_was_saved_with_few_digits():
    layout = st.make_layout("gauss-legendre", degree=6)
    shots = st.Shots(layout.theta.round(6), layout.phi.round(6), 10, 0, weight=layout.weight.round(8))
    estimate = st.reconstruct(shots, "fbp")
    assert estimate.k_max == 6 and "exact" in estimate.notes[0]


def test_a_published_spherical_design(lab_data):
    x, y, z = np.loadtxt(lab_data / "raw/design_240.txt", delimiter=",").T
    assert st.reconstruct(st.read_shots({"x": x, "y": y, "z": z, "j": 5, "m": 0, "weight": 1}), "fbp").k_max == 10
