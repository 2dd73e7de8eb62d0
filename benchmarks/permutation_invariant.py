"""The accuracy, time and memory of `permutation-invariant`: python benchmarks/permutation_invariant.py [CASE...]

The cases are exact, 20, 100, 200 and real; all by default. Each simulated row runs in a process of its own, whose peak
memory includes the simulation. The real files are read from the folder that SPINTOMO_LAB_DATA names.
"""

import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from suite.invariant import CASES, ESTIMATOR, exact_recovery_error, simulated, total_variation

import spintomo as st
from spintomo.analysis.invariant.histograms import block_histograms
from spintomo.analysis.likelihood.histograms import goodness_of_histograms

RUNS = {20: 10, 100: 1, 200: 1}
REAL_FILES = {"ghz_N20.csv": 0.860, "ghz_N32.csv": 0.816, "singlet_N4.csv": None}  # the authors' fidelities


def row(name):
    case = CASES[name]
    st.reconstruct(simulated(CASES["20 atoms, cat"])[2], ESTIMATOR)  # loads the kernels
    found = []
    for seed in range(RUNS[case.atoms]):
        undisturbed, truth, shots = simulated(case, seed)
        start = time.process_time()
        estimate = st.reconstruct(shots, ESTIMATOR)
        seconds = time.process_time() - start
        gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        miss = st.fidelity(estimate, undisturbed) - st.fidelity(truth, undisturbed)
        diagnostics = [estimate.diagnostics[key] for key in ("blocks", "iterations", "gap")]
        found.append([seconds, gigabytes, *diagnostics, total_variation(estimate, truth), abs(miss)])
    seconds, gigabytes, blocks, iterations, gap, variation, miss = np.max(found, axis=0)
    mean_variation = np.mean(found, axis=0)[-2]
    return (
        f"| {name} | {case.shots:.0e} | {len(found)} | {seconds:.1f} | {gigabytes:.2f} | {blocks:.0f} "
        f"| {iterations:.0f} | {gap:.2g} | {variation:.4f}; mean {mean_variation:.4f} "
        f"| {st.fidelity(truth, undisturbed):.3f} | {miss:.4f} |"
    )


def real_files(folder):
    for name, published in REAL_FILES.items():
        shots = st.read_shots(folder / name)
        estimate = st.reconstruct(shots, ESTIMATOR)
        print(f"{name}: symmetric weight {estimate.spin_weights[estimate.j]:.3f}.", end=" ")
        if published is not None:
            print(f"Fidelity {st.fidelity(estimate, st.make_state('cat', estimate.j)):.3f} for {published}.", end=" ")
        print(goodness_of_histograms(block_histograms(estimate, shots)))


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["exact", "20", "100", "200", "real"]
    if "exact" in wanted:
        print(f"A random state of 8 atoms, from exact data: trace distance {exact_recovery_error():.2g}.")
    if "real" in wanted and "SPINTOMO_LAB_DATA" in os.environ:
        real_files(Path(os.environ["SPINTOMO_LAB_DATA"]))
    print("\nThe worst of the runs:\n| State | Shots | Runs | CPU seconds | GB | Blocks | Iterations | Bound ", end="")
    print("| Total variation of p_J | True fidelity | Its error |\n" + "|---" * 11 + "|", flush=True)
    for name, case in CASES.items():
        if str(case.atoms) in wanted:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print(pool.submit(row, name).result(), flush=True)
