"""Matrices, multipoles and Wigner maps."""

import numpy as np

import spintomo as st


class Transforms:
    params, param_names = [20, 200, 630], ("j",)
    repeat, rounds, warmup_time = (1, 5, 2.0), 1, 0

    def setup(self, j):
        self.matrix = st.state_function("random-mixed").make(j).matrix()
        self.multipoles = st.Multipoles.from_state(self.matrix)
        self.grid = np.linspace(0, np.pi, 2 * j + 2), np.linspace(0, 2 * np.pi, 4 * j + 40, endpoint=False)
        self.multipoles.wigner(*self.grid)

    def time_to_multipoles(self, j):
        st.Multipoles.from_state(self.matrix)

    def time_to_matrix(self, j):
        self.multipoles.to_matrix(j)

    def time_wigner_map(self, j):
        self.multipoles.wigner(*self.grid)

    def peakmem_wigner_map(self, j):
        self.multipoles.wigner(*self.grid)

    def track_round_trip_error(self, j):
        return np.abs(self.multipoles.to_matrix(j) - self.matrix).max() / np.abs(self.matrix).max()

    track_round_trip_error.unit = "relative error"
