"""What the design objectives reach with default settings: python benchmarks/designs.py"""

import time

import numpy as np

import spintomo as st
from spintomo_plugins.witnesses.fidelity import Fidelity

RECORDS = {10: 3.717251, 20: 6.521478, 30: 8.881995}  # Perlin, Barberena and Rey, arXiv:2012.06464
MIXED_SHARE = 0.3


def timed(*arguments, **options):
    start = time.perf_counter()
    design = st.design_layout(*arguments, **options)
    return design, f"{time.perf_counter() - start:.0f}"


def fidelity_row(label, j, state, noise, shots=4000, runs=200):
    """Predicted and simulated errors for the state with 30% of noise, on the designed and on even axes."""
    design, seconds = timed(j, "fidelity", state=state, noise=noise, shots=shots)
    even = st.make_layout("fibonacci", axes=60)
    even = st.Layout(even.theta, even.phi, shots=even.allocate(total=shots))
    atoms, rng, results = round(2 * j), np.random.default_rng(1), []
    for layout in (design.layout, even):
        values = []
        for _ in range(runs):
            mixed = rng.binomial(layout.shots, MIXED_SHARE)
            good = st.simulate(state, st.Layout(layout.theta, layout.phi, shots=layout.shots - mixed), seed=rng)
            rows = good.count.astype(int)
            theta = np.append(np.repeat(good.theta, rows), np.repeat(layout.theta, mixed))
            phi = np.append(np.repeat(good.phi, rows), np.repeat(layout.phi, mixed))
            m = np.append(np.repeat(good.m, rows), rng.binomial(atoms, 0.5, mixed.sum()) - j)
            counted_j, counted_m = rng.normal([np.full(m.size, j), m], noise.sigma_n / np.sqrt(2))
            claims = st.certify(st.Shots(theta, phi, counted_j, counted_m), noise, state, witnesses=[Fidelity()])
            values.append(claims["fidelity"].value)
        predicted = st.predict_fidelity(layout, state, noise, MIXED_SHARE).error
        results.append(
            f"{len(layout)}{' even' * (layout is even)} axes: ±{predicted:.4f} ({np.std(values, ddof=1):.4f})"
        )
    return f"| `fidelity`, {label} | {'; '.join(results)} | {seconds} |"


if __name__ == "__main__":
    print("| Request | Result | Seconds |\n|---|---|---|")
    for size, record in RECORDS.items():
        design, seconds = timed((size - 1) / 2)
        scale = st.score_layout(design.layout, (size - 1) / 2).error_scale
        print(f"| `error-scale`, 2j + 1 = {size}, {3 * size} axes | {scale:.4f}; the record is {record} | {seconds} |")
    for k_max in (8, 20):
        design, seconds = timed(10, "exact", k_max=k_max)
        aliasing = st.score_layout(design.layout, 10, k_max=k_max).aliasing.max()
        print(f"| `exact`, K = {k_max} | {len(design.layout)} axes, aliasing {aliasing:.0e} | {seconds} |")

    state = st.make_state("one-axis-twisted", j=630, twist=0.0041, dephasing=np.radians(8.2))
    noise, uniform = st.Noise(11, phase_noise=np.radians(8.2)), st.Layout(np.pi / 2, np.radians(range(180)), shots=56)
    design, seconds = timed(630, "state", state=state, noise=noise, shots=10_080)
    ours, theirs = (
        st.predict(x, design.estimator, 630, state=state, noise=noise, **design.options).error
        for x in (design.layout, uniform)
    )
    print(f"| `state`, for `paper-squeezing` | Wigner error {ours:.2f}; 180 even axes give {theirs:.2f} | {seconds} |")

    design, seconds = timed(630, "squeezing", state=state, noise=noise, shots=10_080)
    layouts = [
        st.Layout(np.pi / 2, design.layout.phi + turn, shots=design.layout.shots) for turn in np.radians([-2, 0, 2])
    ]
    *ours, theirs = (st.predict_squeezing(layout, state, noise) for layout in (*layouts, uniform))
    result = f"±{ours[1]:.2f} dB, and ±{max(ours):.2f} dB if 2° off; 180 even axes give ±{theirs:.2f} dB"
    print(f"| `squeezing`, for `paper-squeezing` | {result} | {seconds} |")

    print(fidelity_row("a cat of 8 atoms", 4, st.make_state("cat", j=4), st.Noise()))
    print(fidelity_row("a Dicke state of 6, m = 0", 3, st.make_state("dicke", j=3, m=0), st.Noise()))
    print(
        fidelity_row(
            "a twisted state of 6, σ_N = 0.5", 3, st.make_state("one-axis-twisted", j=3, twist=0.3), st.Noise(0.5)
        )
    )
