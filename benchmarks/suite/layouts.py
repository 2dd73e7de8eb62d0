"""Scoring layouts."""

import spintomo as st


class Scoring:
    """3 (2j + 1) axes."""

    params, param_names = (["random", "equator"], [30, 200]), ("layout", "2j + 1")
    repeat, rounds, warmup_time = (1, 5, 2.0), 1, 0

    def setup(self, name, size):
        self.layout, self.j = st.make_layout(name, axes=3 * size), (size - 1) / 2
        self.score = st.score_layout(self.layout, self.j)

    def time_score(self, name, size):
        st.score_layout(self.layout, self.j)

    def peakmem_score(self, name, size):
        st.score_layout(self.layout, self.j)

    def track_error_scale(self, name, size):
        return self.score.error_scale / self.score.lower_bound

    track_error_scale.unit = "lower bounds"
