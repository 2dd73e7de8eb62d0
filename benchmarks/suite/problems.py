"""Shots of a squeezed state, at any size."""

from typing import NamedTuple

import spintomo as st


class Problem(NamedTuple):
    layout: str
    j: float
    axes: int
    shots_per_axis: int
    k_max: int | None = None  # for the estimators that have this option

    @property
    def state(self):
        """Twisted about as far as squeezes best, on the north pole."""
        return st.state_function("one-axis-twisted", twist=0.3 * self.j ** (-2 / 3))

    @property
    def hemisphere(self):
        return "north" if self.layout == "equator" else None

    def shots(self, noise=None, sampler="stern-gerlach"):
        layout = st.make_layout(self.layout, axes=self.axes)
        return st.simulate(self.state, layout, self.shots_per_axis, noise, seed=0, j=self.j, sampler=sampler)

    def wigner_error(self, estimate):
        """The rms error of the Wigner function, relative to its own rms."""
        truth = st.Multipoles.from_state(self.state.make(self.j))
        return (estimate.multipoles - truth).norm() / truth.norm()
