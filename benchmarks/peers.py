"""spintomo beside ducc0, QuTiP and a plain RρR: python benchmarks/peers.py [--one-core] [WORD ...]

Each pair is first checked to agree, then timed in turns, and the best time of each is kept.
Words select the rows whose function name holds one of them.
With --one-core both sides get one thread, and their CPU time counts, which other jobs disturb far less.
"""

import os
import platform
import runpy
import sys
import time
from pathlib import Path

import ducc0
import numpy as np
import qutip

import spintomo as st
from spintomo.kernels import limit_threads
from spintomo.kernels.processor import WIDTH

ONE_CORE = "--one-core" in sys.argv
WORDS = [word for word in sys.argv[1:] if word != "--one-core"]
THREADS = 1 if ONE_CORE else os.cpu_count()
clock = time.process_time if ONE_CORE else time.perf_counter


def best(*functions, rounds=7):
    """The best time of each function, after one untimed call of the first."""
    functions[0]()
    times = np.empty((rounds, len(functions)))
    for turn in range(rounds):
        for index, function in enumerate(functions):
            time.sleep(0.05)  # lets the other library's idle threads go to sleep
            start = clock()
            function()
            times[turn, index] = clock() - start
    return times.min(axis=0)


def agree(ours, theirs, tolerance=1e-10):
    error = np.abs(ours - theirs).max() / np.abs(theirs).max()
    if not error < tolerance:
        raise SystemExit(f"The results differ by {error:.2g}, so their times mean nothing.")


def packed(multipoles):
    return np.concatenate([multipoles.values[q:, q] for q in range(multipoles.k_max + 1)])[None]


def scattered(axes, k_max, target, weight=1.0):
    rng = np.random.default_rng(0)
    theta, phi, ones = np.arccos(rng.uniform(-1, 1, axes)), rng.uniform(0, 2 * np.pi, axes), np.ones(axes, np.uint64)
    rings = {"theta": theta, "phi0": phi, "nphi": ones, "ringstart": np.cumsum(ones) - ones}

    def theirs():
        return ducc0.sht.adjoint_synthesis(map=np.ones((1, axes)), lmax=k_max, spin=0, nthreads=THREADS, **rings)

    # With one outcome for all shots, backprojection is ducc0's sum times a factor for each degree.
    same = st.reconstruct(st.Shots(theta, phi, 630, 100, weight=1), "fbp", k_max=k_max).multipoles
    t = st.Multipoles.from_state(qutip.spin_state(630, 100), k_max).values[:, :1].real
    factors = np.sqrt(4 * np.pi * (2 * np.arange(k_max + 1) + 1))[:, None] * t / axes
    agree(packed(same), theirs() * packed(st.Multipoles(factors * np.ones(k_max + 1))))
    shots = st.Shots(theta, phi, 630, rng.integers(-630, 631, axes), weight=weight)
    ours, peer = best(lambda: st.reconstruct(shots, "fbp", k_max=k_max), theirs)
    work = f"`fbp`, {axes:,} scattered axes, k_max = {k_max}{'' if weight else ', weights from the axes'}"
    return work, f"{ours:.3f} s", f"{ours / peer:.2f} × ducc0", target


def fbp_many_axes():
    yield scattered(100_000, 100, "0.38 ×")
    yield scattered(100_000, 100, "", weight=None)


def fbp_high_degree():
    yield scattered(4096, 1260, "1.3 ×")


def wigner_map():
    multipoles = st.Multipoles.from_state(st.make_state("random-pure", j=630))
    thetas, phis, alm = np.linspace(0, np.pi, 1262), np.arange(2560) * np.pi / 1280, packed(multipoles)

    def theirs():
        return ducc0.sht.synthesis_2d(
            alm=alm, spin=0, lmax=1260, geometry="CC", ntheta=1262, nphi=2560, nthreads=THREADS
        )

    agree(multipoles.wigner(thetas, phis), theirs()[0])
    ours, peer = best(lambda: multipoles.wigner(thetas, phis), theirs, rounds=15)
    yield "Wigner map, degree 1260, 1262 × 2560 points", f"{ours:.3f} s", f"{ours / peer:.2f} × ducc0", "1.15 ×"


def small_wigner():
    state, thetas, phis = st.make_state("random-mixed", j=20), np.linspace(0, np.pi, 64), np.linspace(0, 2 * np.pi, 128)
    start = clock()
    expected = qutip.spin_wigner(state, thetas, phis)[0].T
    peer = clock() - start
    agree(st.Multipoles.from_state(state).wigner(thetas, phis), expected)
    (ours,) = best(lambda: st.Multipoles.from_state(state).wigner(thetas, phis), rounds=20)
    yield (
        "State to Wigner map, j = 20, 64 × 128",
        f"{1e3 * ours:.2f} ms",
        f"{peer / ours:,.0f} × faster than QuTiP",
        "5,000 ×",
    )


def sampling():
    state, layout = st.make_state("random-pure", j=630), st.make_layout("random", axes=10_000)
    _, jy, jz = qutip.jmat(630)

    def theirs():
        return (
            np.abs(((1j * layout.theta[0] * jy).expm() * ((1j * layout.phi[0] * jz).expm() * state)).full().ravel())
            ** 2
        )

    agree(st.simulate(state, st.Layout(layout.theta[0], layout.phi[0]), sampler="exact").count, theirs())
    ours, peer = best(lambda: st.simulate(state, layout, 1, seed=0), theirs, rounds=3)
    ratio = f"{peer / ours * len(layout):,.0f} × faster than QuTiP"
    yield "Sampling a random pure state, j = 630, 10,000 axes", f"{ours:.2f} s", ratio, "3,000 ×"


def fbp_plane():
    rng = np.random.default_rng(0)
    shots = st.Shots(
        np.pi / 2, rng.uniform(0, np.pi, 100_000), rng.normal(630, 24, 100_000), rng.normal(0, 90, 100_000)
    )
    noise = st.Noise(sigma_n=11, phase_noise=0.143)
    (ours,) = best(lambda: st.reconstruct(shots, "fbp-plane", k_max=1260, noise=noise, hemisphere="north"), rounds=3)
    yield "`fbp-plane`, 100,000 axes, k_max = 1260, fluctuating j, damped", f"{ours:.2f} s", "", "3 s"


def transforms():
    state = st.make_state("random-mixed", j=630)
    multipoles = st.Multipoles.from_state(state)
    agree(multipoles.to_qobj(630).full(), state.full())
    there, back = best(lambda: st.Multipoles.from_state(state), lambda: multipoles.to_qobj(630), rounds=3)
    yield "Density matrix to multipoles, and back, j = 630", f"{there:.2f} s, {back:.2f} s", "", "2 s each"


def fbp_many_shots():
    rng, layout, times = np.random.default_rng(0), st.make_layout("fibonacci", axes=1000), []
    for count in (10**6, 10**7):
        axis = rng.integers(1000, size=count)
        shots = st.Shots(layout.theta[axis], layout.phi[axis], 630, rng.integers(-630, 631, count))
        times += [*best(lambda shots=shots: st.reconstruct(shots, "fbp", k_max=100), rounds=3)]
    yield (
        "`fbp`, 10⁶ and 10⁷ shuffled shots on 1,000 axes, k_max = 100",
        "{:.2f} s, {:.2f} s".format(*times),
        "",
        "0.5 s, linear",
    )


def scoring():
    layout = st.make_layout("random", axes=600)
    plain, full = best(
        lambda: st.score_layout(layout, 99.5), lambda: st.score_layout(layout, 99.5, shots=60_000), rounds=2
    )
    yield "Scoring 600 axes at 2j + 1 = 200; with predicted errors", f"{plain:.2f} s; {full:.2f} s", "", "3 s"


def small_likelihood():
    """Five runs, each fitted by both. Ours includes the cross-validation of its regulariser."""
    plain = runpy.run_path(str(Path(__file__).parents[1] / "docs/example-plugin/rrr.py"))["PlainRrhoR"](iterations=500)
    state, layout = st.make_state("cat", j=5), st.make_layout("fibonacci", axes=60)
    truth = st.Multipoles.from_state(state)
    runs = [st.simulate(state, layout, 100, seed=seed) for seed in range(5)]

    def errors(estimator):
        return [(st.reconstruct(run[:], estimator).multipoles - truth).norm() / truth.norm() for run in runs]

    ours, peer = best(lambda: errors("likelihood"), lambda: errors(plain))
    our_error, their_error = (np.sqrt(np.mean(np.square(errors(each)))) for each in ("likelihood", plain))
    against = f"{ours / peer:.2f} × 500 RρR iterations; Wigner error {our_error:.3f} against {their_error:.3f}"
    yield "`likelihood`, a cat of j = 5, 60 axes of 100 shots", f"{ours / len(runs):.3f} s", against, "2 ×"


ROWS = (
    fbp_many_axes, fbp_high_degree, wigner_map, small_wigner, sampling, fbp_plane, transforms, fbp_many_shots, scoring,
    small_likelihood,
)  # fmt: skip

if __name__ == "__main__":
    peers = f"ducc0 {ducc0.__version__}, QuTiP {qutip.__version__}"
    print(f"{platform.machine()}, threads: {THREADS}, lanes: {WIDTH.lanes}; {peers}\n")
    print("| Work | Time | Against the peer | Target |\n|---|---|---|---|")
    with limit_threads(1 if ONE_CORE else None):
        for rows in ROWS:
            if not WORDS or any(word in rows.__name__ for word in WORDS):
                for row in rows():
                    print("| " + " | ".join(row) + " |", flush=True)
