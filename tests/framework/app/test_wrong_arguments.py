"""A wrong argument to a plot or a job is an InputError that names it."""

from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

import spintomo as st
from spintomo import plots


@pytest.fixture(scope="module")
def given():
    state = st.make_state("coherent", j=1)
    layout = st.make_layout("fibonacci", axes=9)
    shots = st.simulate(state, layout, 20, seed=1)
    return SimpleNamespace(qobj=state, layout=layout, shots=shots, estimate=st.reconstruct(shots))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda ax, g: plots.flat_map(ax, 2 * g.qobj), "trace one"),
        (lambda ax, g: plots.sphere(ax, g.shots), "state must be .* got Shots"),
        (lambda ax, g: plots.sphere(g.estimate, ax=3), "matplotlib axis, got int"),
        (lambda ax, g: plots.flat_map(g.estimate, ax), "matplotlib axis, got Estimate"),
        (lambda ax, g: plots.axes(ax.figure, g.layout), "matplotlib axis, got Figure"),
        (lambda ax, g: plots.sphere(ax, g.estimate, view=(0, 0)), "view must be"),
        (lambda ax, g: plots.sphere(ax, g.estimate, limit=-1), "limit must be"),
        (lambda ax, g: plots.flat_map(ax, g.estimate, errors=True), "errors must be"),
        (lambda ax, g: plots.spectrum(ax, g.estimate), "states must be a dict"),
        (lambda ax, g: plots.spectrum(ax, {}), "at least one"),
        (lambda ax, g: plots.spectrum(ax, {"mine": g.shots}), "'mine'.* got Shots"),
        (lambda ax, g: plots.spectrum(ax, {"mine": g.estimate}, truth=g.shots), "truth must be"),
        (lambda ax, g: plots.variance(ax, g.estimate, g.shots), "estimate must be"),
        (lambda ax, g: plots.variance(ax, g.layout, g.estimate), "shots must be"),
        (lambda ax, g: plots.projection(ax, g.qobj, 0, 0), "estimate must be"),
        (lambda ax, g: plots.projection(ax, g.estimate, "z", 0), "theta"),
        (lambda ax, g: plots.axes(ax, g.shots), "layout must be"),
        (lambda ax, g: plots.View(90, 0), "theta .in radians"),
        (lambda ax, g: plots.View.of(g.shots), "got Shots"),
    ],
)
def test_plots(given, draw, message):
    ax = Figure().subplots()
    with pytest.raises(st.InputError, match=message):
        draw(ax, given)
    assert not ax.has_data()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: st.run_scenario({"seed": object()}), "only text, numbers"),
        (lambda: st.run_scenario("quickstart", figures="eps"), "format for figures"),
        (lambda: st.run_scenario(None), "scenario must be"),
        (lambda: st.run_scenario("quickstart", 3), "out must be"),
        (lambda: st.run_scenario("quickstart", executor="dask"), "executor must be"),
        (lambda: st.run_scenario("quickstart", registry=[st]), "registry must be"),
        (lambda: st.rebuild_report({}), "folder must be"),
    ],
)
def test_jobs(call, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(st.InputError, match=message):
        call()
    assert not list(tmp_path.iterdir())
