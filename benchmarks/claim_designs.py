"""The time and memory of designs for a claim, and their power for plugins: python benchmarks/claim_designs.py"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
from qutip.piqs import piqs

import spintomo as st

sys.path.insert(0, str(Path(__file__).parents[1] / "docs/example-plugin"))
from spintomo_crosstalk import Crosstalk
from spintomo_singlet import Singlet

SQUEEZED = st.state_function("squeezed", db=-6, anti_db=12, angle=0.47)
RUNS = 400


def timed(label, j, objective, **settings):
    start = time.perf_counter()
    design = st.design_layout(j, objective, **settings)
    seconds = time.perf_counter() - start
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"| {label} | {design.layout.shots.sum():,} | {seconds:.1f} | {gigabytes:.2f} |")
    return design


def simulated_power(layout, state, noise, witness):
    name = witness if isinstance(witness, str) else witness.name
    runs = (st.simulate(state, layout, noise=noise, seed=seed) for seed in range(RUNS))
    return np.mean([st.certify(run, noise, witnesses=[witness])[name].significant for run in runs])


def power_row(label, j, state, noise, witness):
    design = st.design_layout(j, "claim", claim=witness, state=state, noise=noise)
    layout = design.layout
    shorter = st.Layout(layout.theta, layout.phi, shots=layout.allocate(total=round(0.7 * layout.shots.sum())))
    powers = [design.power, *(simulated_power(each, state, noise, witness) for each in (layout, shorter))]
    print(f"| {label} | {layout.shots.sum():,} | " + " | ".join(f"{power:.0%}" for power in powers) + " |")


if __name__ == "__main__":
    print("| Design | Shots | Seconds | Peak GB so far |\n|---|---|---|---|")
    for j, sigma_n in ((250, 6), (500_000, 250)):
        noise = st.Noise(sigma_n=sigma_n, errors={"sigma_n": sigma_n / 20})
        depth = {"claim": "depth", "at_least": 10, "state": SQUEEZED, "noise": noise, "mean_spin_error": j / 250}
        atoms = f"{2 * j:,} atoms"
        timed(f"A depth of 10, {atoms}", j, "claim", **depth)
        first = timed("The same, for an angle within 10°", j, "claim", angle_uncertainty=np.radians(10), **depth)
        half = first.layout.allocate() // 2
        so_far = st.Apparatus(measured=st.simulate(SQUEEZED, first.layout, half, noise, seed=1, j=j))
        timed("A second stage for the squeezing", j, "squeezing", shots=2000, noise=noise, apparatus=so_far)
        timed("A second stage for the depth", j, "claim", shots=int(half.sum()), apparatus=so_far, **depth)

    print("\n| Plugin | Shots | Promised | Simulated | With 30% fewer |\n|---|---|---|---|---|")
    mostly_singlet = st.from_piqs(0.75 * piqs.dicke(4, 0, 0) + 0.25 * piqs.dicke(4, 2, 0), 4)
    power_row("The witness `singlet`", 2, mostly_singlet, st.Noise(), Singlet())
    crosstalk = st.Noise(sigma_n=10, effects=[Crosstalk(share=0.1)])
    power_row("`wineland`, with the effect `crosstalk`", 250, SQUEEZED.make(250), crosstalk, "wineland")
