"""Every installed estimator: side by side, and on problems that grow in one direction at a time."""

import math
import timeit

import spintomo as st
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
FIGURES = ["time / ms", "Wigner error"]
MOST_SECONDS = 30


def make_estimator(name, problem):
    return plugins.make("estimator", name, k_max=problem.k_max, hemisphere=problem.hemisphere)


def time_and_error(name, problem):
    """To three digits. A refusal gives NaN, which asv prints as n/a."""
    shots = problem.shots()
    try:
        estimator = make_estimator(name, problem)
        estimate = st.reconstruct(shots, estimator)  # which also loads the kernels
    except st.InputError:
        return dict.fromkeys(FIGURES, math.nan)
    seconds = min(timeit.repeat(lambda: st.reconstruct(shots, estimator), repeat=2, number=1))
    figures = (1e3 * seconds, problem.wigner_error(estimate))
    return {label: float(f"{figure:.3g}") for label, figure in zip(FIGURES, figures)}


class Comparison:
    """A row for each estimator, at its defaults, on the same 10,000 shots of 20 atoms."""

    params, param_names = (plugins.names("estimator"), FIGURES), ("estimator", "figure")

    def setup_cache(self):
        """All in one process, since starting one for each cell would take longer than the estimates."""
        return {
            axes: {name: time_and_error(name, problem) for name in plugins.names("estimator")}
            for axes, problem in SIDE_BY_SIDE.items()
        }

    def track_axes_over_the_sphere(self, results, name, figure):
        return results["sphere"][name][figure]

    def track_axes_in_a_plane(self, results, name, figure):
        return results["plane"][name][figure]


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
