import numpy as np
import pytest
import qutip

import oracles
import spintomo as st

SPINS = pytest.mark.parametrize("j", [0.5, 1, 3.5, 12])


def distance(a, b):
    a, b = (state.proj() if state.isket else state for state in (a, b))
    return np.abs(a.full() - b.full()).max()


@SPINS
@pytest.mark.parametrize("theta", [0, 0.7, np.pi, 4.0, -0.3])
def test_coherent(j, theta):
    found = st.make_state("coherent", j=j, theta=theta, phi=1.1)
    assert np.abs(found.full() - qutip.spin_coherent(j, theta, 1.1).full()).max() < 1e-12


@SPINS
def test_states_around_z_and_their_orientation(j):
    jx, jy, _ = qutip.jmat(j)
    up, down = qutip.spin_state(j, j), qutip.spin_state(j, -j)
    cases = [
        ("one-axis-twisted", {"twist": 0.21}, (-0.21j * jx * jx).expm() * up),
        ("two-axis-twisted", {"twist": 0.07}, (-0.07j * (jx * jy + jy * jx)).expm() * up),
        ("cat", {"phase": 0.4}, (up + np.exp(0.4j) * down).unit()),
        ("dicke", {"m": j - 1}, qutip.spin_state(j, j - 1)),
        ("dicke", {"excitations": 1}, qutip.spin_state(j, j - 1)),
    ]
    for name, options, expected in cases:
        found = st.make_state(name, j=j, theta=0.9, phi=-2.0, **options)
        assert found.isket and distance(found, oracles.rotation(j, 0.9, -2.0) * expected) < 1e-12


@pytest.mark.parametrize("j", [0.5, 3.5, 8])
@pytest.mark.parametrize("dephasing", [0.01, 0.3, 4.0])
def test_dephasing_is_the_master_equation(j, dephasing):
    jx = qutip.jmat(j, "x")
    evolution = qutip.liouvillian(0.2 * jx * jx, [dephasing * jx]).expm()
    expected = evolution(qutip.spin_state(j, j).proj())
    assert distance(st.make_state("one-axis-twisted", j=j, twist=0.2, dephasing=dephasing), expected) < 1e-10


def test_the_paper_sized_state():
    state = st.make_state("one-axis-twisted", j=630, twist=0.0041, dephasing=np.radians(8.2))
    jx, jy, jz = qutip.jmat(630)
    narrow, wide = (np.cos(phi) * jx + np.sin(phi) * jy for phi in np.radians([5.68, 95.68]))
    assert qutip.variance(narrow, state) == pytest.approx(156.49, abs=0.01)
    assert qutip.variance(wide, state) == pytest.approx(16314.6, abs=0.1)
    assert qutip.expect(jz, state) == pytest.approx(617.02, abs=0.01)
    assert np.sum(np.abs(state.full()) ** 2) == pytest.approx(0.193, abs=5e-4)


def test_random_and_mixed_states():
    assert distance(st.make_state("maximally-mixed", j=1.5), qutip.maximally_mixed_dm(4)) < 1e-15
    assert np.linalg.matrix_rank(st.make_state("random-mixed", j=3, rank=2).full()) == 2
    assert st.make_state("random-pure", j=3, seed=1) == st.make_state("random-pure", j=3, seed=1)
    # Under the Haar measure a population is Beta(1, d - 1), with the second moment 2 / (d (d + 1)).
    squares = [abs(st.make_state("random-pure", j=1, seed=seed)[0, 0]) ** 4 for seed in range(3000)]
    assert abs(np.mean(squares) - 1 / 6) < oracles.z_limit() * np.std(squares) / np.sqrt(3000)


def test_ones_own_state(tmp_path, scenario):
    state = oracles.random_state(1.5)
    np.save(tmp_path / "mine.npy", state.full())
    assert distance(st.make_state("qobj", j=1.5, state=state), state) < 1e-14
    result = st.run_scenario(scenario('state = { name = "qobj", j = 1.5, file = "mine.npy" }'), tmp_path / "out")
    assert result.results["trials"]["done"] == 2
    with pytest.raises(st.InputError, match="function of j"):
        st.simulate(oracles.random_state(20), st.Layout(0, 0), 50, st.Noise(sigma_atoms=2))
