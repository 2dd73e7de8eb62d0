"""Every installed estimator: side by side, and on problems that grow in one direction at a time."""

import math
import statistics
import timeit

import spintomo as st
from spintomo.analysis.quantities.accuracy import even_wigner_error
from spintomo.plugin import Workload

from . import plugins
from .problems import Problem

GROWING = {
    "sphere": Problem("fibonacci", j=10, axes=400, shots_per_axis=25, k_max=10),
    "sphere, j = 100": Problem("fibonacci", j=100, axes=400, shots_per_axis=25, k_max=10),
    "sphere, degree 20": Problem("fibonacci", j=10, axes=400, shots_per_axis=25, k_max=20),
    "sphere, 10,000 axes": Problem("fibonacci", j=10, axes=10_000, shots_per_axis=1, k_max=10),
    "sphere, a million shots": Problem("fibonacci", j=10, axes=400, shots_per_axis=2500, k_max=10),
    "plane, the paper's size": Problem("equator", j=630, axes=180, shots_per_axis=56, k_max=179),
}
SIDE_BY_SIDE = {
    "sphere": Problem("fibonacci", j=10, axes=400, shots_per_axis=25),
    "plane": Problem("equator", j=10, axes=50, shots_per_axis=200),
}
TIME, ERROR, EVEN_ERROR, RATIO = "time / ms", "Wigner error", "error of the even part", "error / bound"
TOLD_THE_SIDE = "told the side (1 = yes)"
MOST_SECONDS = 30
SEEDS = range(4)


def make_estimator(name, problem):
    return plugins.make("estimator", name, k_max=problem.k_max, hemisphere=problem.hemisphere)


def performance(name, problem, bound):
    """To three digits, with the rms errors of a few runs. It is empty if the estimator refuses."""
    try:
        estimator = make_estimator(name, problem)
        estimates = [st.reconstruct(problem.shots(seed=seed), estimator) for seed in SEEDS]
    except st.InputError:
        return {}
    shots = problem.shots()
    seconds = min(timeit.repeat(lambda: st.reconstruct(shots, estimator), repeat=2, number=1))
    found = {TIME: 1e3 * seconds, ERROR: rms(map(problem.wigner_error, estimates))}
    found[EVEN_ERROR] = rms(even_wigner_error(estimate, problem.truth) for estimate in estimates)
    found[RATIO] = found[ERROR] / bound.whole if bound.even is None else found[EVEN_ERROR] / bound.even
    found[TOLD_THE_SIDE] = float(estimates[0].assumed_hemisphere is not None)
    return {label: float(f"{value:.3g}") for label, value in found.items()}


def rms(values):
    return math.sqrt(statistics.fmean(value**2 for value in values))


class Comparison:
    """A row for each estimator, at its defaults, on the same 10,000 shots of 20 atoms without noise.

    In a plane, those with the option ``hemisphere`` are told the side that holds the state. Only the error of the
    mirror-even part, and its ratio to the bound, can be compared between those and the others.
    """

    def setup_cache(self):
        """All in one process, since starting one for each cell would take longer than the estimates."""
        results = {}
        for axes, problem in SIDE_BY_SIDE.items():
            bound = problem.bounds()
            results[axes] = {name: performance(name, problem, bound) for name in plugins.names("estimator")}
        return results

    def track_axes_over_the_sphere(self, results, name, quantity):
        return results["sphere"][name].get(quantity, math.nan)  # which asv prints as n/a

    def track_axes_in_a_plane(self, results, name, quantity):
        return results["plane"][name].get(quantity, math.nan)

    param_names = ("estimator", "quantity")
    track_axes_over_the_sphere.params = (plugins.names("estimator"), [TIME, ERROR, RATIO])
    track_axes_in_a_plane.params = (plugins.names("estimator"), [TIME, EVEN_ERROR, RATIO, TOLD_THE_SIDE, ERROR])


class Estimators:
    """An estimator is skipped where it refuses or expects to be slow, and if it has options with no default."""

    params = (plugins.names("estimator"), list(GROWING))
    param_names = ("estimator", "problem")
    repeat, rounds, warmup_time = (1, 5, 2.0), 1, 0

    def setup(self, name, problem):
        size = GROWING[problem]
        self.shots = size.shots()
        with plugins.skipped_if_refused():
            self.estimator = make_estimator(name, size)
            workload = Workload(j=size.j, axes=size.axes, rows=len(self.shots))
            if self.estimator.seconds_for_workload(workload) > MOST_SECONDS:
                raise NotImplementedError("too slow to repeat")
            self.estimate = st.reconstruct(self.shots, self.estimator)  # which also loads the kernels

    def time_reconstruct(self, name, problem):
        st.reconstruct(self.shots, self.estimator)

    def peakmem_reconstruct(self, name, problem):
        st.reconstruct(self.shots, self.estimator)

    def track_wigner_error(self, name, problem):
        return GROWING[problem].wigner_error(self.estimate)

    track_wigner_error.unit = "relative error"
