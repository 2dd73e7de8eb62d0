"""The calls that validation and planning repeat thousands of times, at their usual size and at ten times that."""

import numpy as np

import spintomo as st

FOUR_AXES = st.Layout([0, np.pi / 2, np.pi / 2, np.pi / 2], [0, 0, 0.6, 2.1])
RABI_SCAN = st.Layout(np.linspace(0, np.pi, 9), 0.0)
DETECTOR = st.make_effect("detector", gain_up=0.85, gain_down=0.9, offset_up=3, sigma_up=1, sigma_down=3, growth_up=0.1)


def certify_400_shots(size):
    shots = st.simulate(st.make_state("one-axis-twisted", j=50, twist=0.03), FOUR_AXES, 100 * size, seed=1)
    return lambda: st.certify(shots[:])  # a copy, which remembers nothing


def certify_180_axes(size):
    state, noise = st.state_function("one-axis-twisted", twist=0.0041), st.Noise(sigma_n=11)
    shots = st.simulate(state, st.make_layout("equator", axes=180 * size), 56, noise, seed=1, j=630)
    return lambda: st.certify(shots[:], noise, mean_spin=627, mean_spin_error=2)


def fit_a_cat_on_60_axes(size):
    shots = st.simulate(st.make_state("cat", j=5), st.make_layout("fibonacci", axes=60 * size), 100, seed=1)
    return lambda: st.reconstruct(shots[:], "likelihood")


def calibrate_12000_shots(size):
    coherent, noise = st.state_function("coherent"), st.Noise(effects=[DETECTOR])
    reference = [st.simulate(coherent, RABI_SCAN, 334 * size, noise, seed=j, j=j) for j in (75, 200, 600, 900)]
    return lambda: st.calibrate(reference)


def diagnose_10080_shots(size):
    noise, axes = st.Noise(effects=[DETECTOR]), st.make_layout("fibonacci", axes=180)
    shots = st.simulate(st.make_state("coherent", j=100), axes, 56 * size, noise, seed=1, order="random")
    return lambda: st.diagnose(shots[:], noise)


def bound_on_80_axes(size):
    axes = st.make_layout("fibonacci", axes=80 * size)
    return lambda: st.cramer_rao(st.Layout(axes.theta, axes.phi, shots=100), st.make_state("cat", j=10))


def read_10000_bit_strings(size):
    bits = np.random.default_rng(1).choice(["0", "1"], (3, 3333 * size, 20))
    table = {"axis": np.repeat(["X", "Y", "Z"], bits.shape[1]), "bits": bits.view("U20").ravel()}
    return lambda: st.read_shots(table, up="0")


CALLS = {
    call.__name__.replace("_", " "): call
    for call in (
        certify_400_shots,
        certify_180_axes,
        fit_a_cat_on_60_axes,
        calibrate_12000_shots,
        diagnose_10080_shots,
        bound_on_80_axes,
        read_10000_bit_strings,
    )
}


class SmallCalls:
    params, param_names = (list(CALLS), [1, 10]), ("call", "size")
    number, repeat, rounds, warmup_time = 1, (3, 15, 2.0), 1, 0

    def setup(self, name, size):
        self.call = CALLS[name](size)
        self.call()  # loads the kernels

    def time_call(self, name, size):
        self.call()

    def peakmem_call(self, name, size):
        self.call()
