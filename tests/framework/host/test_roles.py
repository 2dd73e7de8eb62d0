"""The core finds plugins through the registry in use, and knows none by name."""

import builtins
from typing import ClassVar

import numpy as np
import pytest

import spintomo as st
from spintomo.host.registry import using
from spintomo.plugin import LinearEstimator, sphere_fit

NOTEBOOK = """
import spintomo as st
from spintomo.plugin import LinearEstimator, StateGenerator, sphere_fit

class Tilted(StateGenerator):
    name = "tilted"
    def make(self, j):
        return st.make_state("coherent", j, theta={theta})

class Plain(LinearEstimator):
    name = "plain"
    def fit(self, shots, noise):
        return sphere_fit(shots, noise, k_max=2)
"""
NESTED = {
    "repeats": 2,
    "shots_per_axis": 20,
    "pictures": False,
    "state": {"name": "decohered", "j": 1, "of": {"name": "tilted"}, "dephasing": 0.1},
    "layout": {"name": "gauss-legendre", "degree": 2},
    "estimators": [{"name": "projected", "of": "plain"}],
}


def notebook(theta):
    cell = {"__name__": "__main__", "__builtins__": builtins}  # the module, as in IPython
    exec(NOTEBOOK.format(theta=theta), cell)
    return st.Registry([cell["Tilted"], cell["Plain"]])


@pytest.mark.parametrize("workers", [1, 2])
def test_a_plugin_finds_another_of_the_registry(tmp_path, workers):
    result = st.run_scenario(NESTED, tmp_path, registry=notebook(0.3), workers=workers)
    assert result.results["trials"] == {"done": 2, "failed": 0, "pending": 0}
    with pytest.raises(st.InputError, match="Unknown state"):
        st.make_state("tilted", 1)


def test_trials_go_stale_with_the_plugin_that_is_named_inside(tmp_path):
    reused = [st.run_scenario(NESTED, tmp_path, registry=notebook(theta)).reused for theta in (0.3, 0.3, 0.9)]
    assert reused == [0, 2, 0]


class Low(LinearEstimator):
    name: ClassVar[str] = "low"

    def fit(self, shots, noise):
        return sphere_fit(shots, noise, k_max=1)


def test_a_third_partys_linear_estimator_is_scored():
    layout = st.make_layout("gauss-legendre", degree=4)
    with using(st.Registry([Low])):
        score = st.score_layout(layout, 2, shots=2300)
    assert list(score.predictions) == ["fbp", "low", "direct"] and score.inversion == "direct"
    assert score.predictions["low"].variance == pytest.approx(score.predictions["fbp"].variance[:2])


def test_axes_without_shots_determine_nothing():
    axes = st.make_layout("fibonacci", axes=9)
    layout = st.Layout(axes.theta, axes.phi, shots=[100] * 3 + [0] * 6)
    assert [st.score_layout(layout, 2, shots=shots).determined for shots in (None, 300, 900)] == [1, 1, 1]


@pytest.mark.parametrize("width", [0.3, 0.6, 1.5])
def test_a_score_and_a_reconstruction_agree_on_what_is_determined(width):
    axes = st.make_layout("fibonacci", axes=40)
    cap = st.Layout(axes.theta * width / (np.pi / 2), axes.phi, shots=10)
    survey = st.plugin.Survey.of(st.simulate(st.make_state("coherent", j=4), cap, seed=1), st.Noise())
    assert st.score_layout(cap, 4).determined == survey.determined
    assert (survey.determined == 8) == (width > 1)
