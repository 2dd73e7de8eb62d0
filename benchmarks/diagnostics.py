"""False alarms of the diagnosis on sound but awkward runs, and its time and a calibration's.

python benchmarks/diagnostics.py [REPEATS]
"""

import sys
import time
from collections import Counter
from collections.abc import Callable

import numpy as np

import spintomo as st

EQUATOR = np.pi / 2
THREE_AXES = st.Layout([0, EQUATOR, EQUATOR], [0, 0, EQUATOR])
PLANE = st.make_layout("equator", axes=20)
SPHERE = st.make_layout("fibonacci", axes=20)
RABI = st.Layout(np.linspace(0, np.pi, 9), 0.0)
DETECTOR = st.make_effect("detector", gain_up=0.85, gain_down=0.9, offset_up=3, sigma_up=1, sigma_down=3, growth_up=0.1)
FLUCTUATING = st.Noise(sigma_n=1, sigma_atoms=2)

# The state and its options, j, the layout, the shots on each axis, the noise, and the order.
RUNS = {
    "one atom": ("coherent", {"theta": 0.3}, 0.5, SPHERE, 150, st.Noise(), "random"),
    "a Rabi scan of four atoms": ("coherent", {}, 2, RABI, 300, st.Noise(), "scan"),
    "a cat of six": ("cat", {}, 3, SPHERE, 150, st.Noise(), "interleaved"),
    "a Dicke state": ("dicke", {"m": 0}, 20, THREE_AXES, 1000, st.Noise(sigma_n=0.3), "interleaved"),
    "oversqueezed, in a plane": ("one-axis-twisted", {"twist": 0.06}, 100, PLANE, 150, st.Noise(), "scan"),
    "grouped by axis, with no time": ("one-axis-twisted", {"twist": 0.05}, 15, PLANE, 150, FLUCTUATING, None),
    "100 shots": ("coherent", {"theta": 1.0}, 15, SPHERE, 5, FLUCTUATING, "random"),
    "one shot on each axis": ("coherent", {}, 10, st.make_layout("random", axes=1000), 1, FLUCTUATING, None),
    "an uneven detector": (
        "coherent",
        {"theta": 1.0},
        15,
        SPHERE,
        150,
        st.Noise(sigma_atoms=2, effects=[DETECTOR]),
        "random",
    ),
}


def false_alarms(repeats: int) -> None:
    for title, (name, options, j, layout, shots_per_axis, noise, order) in RUNS.items():
        state = st.state_function(name, **options)
        alarms: Counter[str] = Counter()
        for seed in range(repeats):
            shots = st.simulate(state, layout, shots_per_axis, noise, seed, j=j, order=order)
            found = [test for test, claim in st.diagnose(shots, noise).items() if claim.significant]
            alarms.update([*found, "any"] if found else [])
        print(f"{title:32} {alarms.pop('any', 0) / repeats:6.1%}  {dict(alarms)}", flush=True)


def least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def times() -> None:
    coherent = st.state_function("coherent")
    noise = st.Noise(effects=[DETECTOR])
    reference = [st.simulate(coherent, RABI, 334, noise, seed=j, j=j) for j in (75, 200, 600, 900)]
    print(f"calibrate, 12,000 shots: {least_seconds(lambda: st.calibrate(reference)):.2f} s of CPU")
    calibrated = st.calibrate(reference).noise
    for axes in (180, 10_080):
        shots = st.simulate(
            coherent, st.make_layout("fibonacci", axes=axes), 10_080 // axes, noise, 1, j=100, order="random"
        )
        seconds = least_seconds(lambda: st.diagnose(shots, calibrated))  # noqa: B023
        print(f"diagnose, 10,080 shots on {axes} axes, with a calibrated noise: {seconds:.3f} s of CPU")


if __name__ == "__main__":
    times()
    false_alarms(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
