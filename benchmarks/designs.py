"""What the design objectives reach with default settings: python benchmarks/designs.py"""

import time

import numpy as np

import spintomo as st

RECORDS = {10: 3.717251, 20: 6.521478, 30: 8.881995}  # Perlin, Barberena and Rey, arXiv:2012.06464


def timed(*arguments, **options):
    start = time.perf_counter()
    design = st.design_layout(*arguments, **options)
    return design, f"{time.perf_counter() - start:.0f}"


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
