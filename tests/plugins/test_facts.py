"""What an estimate says about itself, and what an estimator says that it suits and costs."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spintomo as st
from spintomo.analysis.estimator_choice import choose_estimator
from spintomo.app.reconstruct.summarise import summarise
from spintomo.app.run.job import forecast_scenario
from spintomo.io.formats.archive import read_archive, write_archive
from spintomo.moments.examination import Examination
from spintomo.plugin import Estimator, ReconstructionRequest, Suitability, Survey
from spintomo_plugins.estimators import FilteredBackprojection

FACTS = ("assumed_hemisphere", "resolution", "damping", "bias")
SPHERE = st.make_layout("gauss-legendre", degree=8)
EQUATOR = st.make_layout("equator", axes=12)
FEW_AXES = st.make_layout("fibonacci", axes=4)
CASES = [
    (SPHERE, "fbp", {}, (None, "supported", "paper", "blur")),
    (SPHERE, "fbp", {"damping": "none"}, (None, "supported", "none", "blur")),
    (SPHERE, "fbp", {"damping": "wiener"}, (None, "supported", "wiener", "shrinkage")),
    (EQUATOR, "fbp-plane", {"hemisphere": "north"}, ("north", "supported", "paper", "blur")),
    (SPHERE, "direct", {}, (None, "determined", "none", "blur")),
    (FEW_AXES, "direct", {"partial": True}, (None, "partial", "none", "blur")),
    (FEW_AXES, "projected", {}, (None, "determined", "none", "projection")),
    (EQUATOR, "projected", {"options": {"hemisphere": "north"}}, ("north", "supported", "paper", "projection")),
    (SPHERE, "projected", {"of": "fbp", "damping": "none"}, (None, "supported", "none", "projection")),
    (EQUATOR, "likelihood", {"hemisphere": "north", "strength": 5}, ("north", "determined", "none", "regulariser")),
    (SPHERE, "likelihood", {"strength": 0, "tolerance": 50}, (None, "determined", "none", "overfitting")),
]


def shots_on(layout, j=4):
    return st.simulate(st.make_state("coherent", j=j), layout, 40, seed=1)


def facts_of(estimate):
    return tuple(getattr(estimate, name) for name in FACTS)


def rewrite_as_version_1(path):
    header, arrays = read_archive(path, "spintomo-estimate", 2)
    for key in ("format", "format_version", "facts"):
        del header[key]
    with path.open("wb") as file:
        write_archive(file, "spintomo-estimate", 1, header, arrays)


@pytest.mark.parametrize(("layout", "name", "options", "expected"), CASES)
def test_facts_are_set_stored_and_found_in_old_files(layout, name, options, expected, tmp_path):
    path = tmp_path / "estimate.npz"
    made = st.reconstruct(shots_on(layout), name, **options)
    st.save_estimate(made, path)
    loaded = st.load_estimate(path)
    rewrite_as_version_1(path)
    for estimate in (made, loaded, st.load_estimate(path)):
        assert facts_of(estimate) == expected
        assert estimate.assumes_symmetric_spin
        assert estimate.shots_used == 40 * len(layout)


def test_the_facts_of_a_released_file():
    estimate = st.load_estimate(Path(__file__).parents[1] / "fixtures/format-1/estimate.npz")
    assert facts_of(estimate) == (None, "determined", "none", "regulariser")


def test_a_third_partys_old_file_opens_whatever_its_keys_mean(tmp_path):
    path = tmp_path / "estimate.npz"
    plain = st.reconstruct(shots_on(SPHERE), "fbp")
    options = {"hemisphere": True, "damping": 0.3}
    st.save_estimate(replace(plain, estimator="theirs", options=options, diagnostics={"shots": "many"}), path)
    rewrite_as_version_1(path)
    assert facts_of(st.load_estimate(path)) == (None, "determined", "none", "unstated")


@pytest.mark.parametrize("fact", [*FACTS, "assumes_symmetric_spin", "shots_used"])
def test_a_meaningless_fact_is_refused(fact):
    with pytest.raises(st.InputError, match=fact):
        st.Estimate(st.Multipoles([[1.0]]), 1, **{fact: "perhaps"})


class Completes(Estimator):
    """Assumes a hemisphere, and has no option that says so."""

    name = "completes"

    def estimate(self, shots, noise):
        return replace(st.reconstruct(shots, "fbp-plane", hemisphere="north"), notes=())


class MeansSomethingElse(Estimator):
    """Has an option named hemisphere, and assumes none."""

    name = "means-something-else"
    hemisphere: str = "north"

    def estimate(self, shots, noise):
        return st.reconstruct(shots, "fbp-plane")


def mean_spin_along_z(estimator):
    shots = shots_on(EQUATOR)
    survey = Survey.of(shots, st.Noise())
    estimate = st.reconstruct(shots, estimator)
    summary = summarise(Examination.of(shots, st.Noise()), st.Claims({}, 0.025), survey, estimate, estimator, 4)
    return summary.mean_spin["z"].value


def test_a_summary_reads_facts_and_not_the_names_of_options():
    assert mean_spin_along_z(Completes()) > 0
    assert mean_spin_along_z(MeansSomethingElse()) is None


def test_results_hold_the_facts(cli):
    st.write_shots(shots_on(EQUATOR), "scan.csv")
    assert cli("reconstruct", "scan.csv", "--hemisphere", "north", "--out", "out").status == 0
    assert json.loads(Path("out/results.json").read_text())["facts"] == {
        "contradiction": None,
        "ignored_effects": [],
        "assumes_symmetric_spin": True,
        "assumed_hemisphere": "north",
        "resolution": "supported",
        "damping": "paper",
        "bias": "blur",
        "shots_used": 480,
    }


class Variant(FilteredBackprojection):
    """Would win a tie with fbp by its name."""

    name = "a-variant"


class Offers(Variant):
    name = "offers"

    @classmethod
    def suitability_for_request(cls, request):
        return Suitability(priority=9, reason="it says so", options={"k_max": 2, "damping": "none"})

    @classmethod
    def honours_weights_of_shots(cls):
        return False

    def seconds_for_workload(self, workload):
        return 1000.0 * workload.axes


class Crashes(Variant):
    name = "crashes"

    @classmethod
    def suitability_for_request(cls, request):
        raise ZeroDivisionError("planted")


def chosen(layout, extra=(), **request):
    survey = Survey.of(shots_on(layout), st.Noise())
    return choose_estimator(ReconstructionRequest(survey=survey, **request), st.Registry(extra)).estimator


def test_the_built_in_choices():
    assert chosen(SPHERE).name == "direct"
    assert chosen(SPHERE, options={"damping": "none"}).name == "fbp"
    assert chosen(SPHERE, needs_weights=True).name == "fbp"
    assert chosen(EQUATOR).name == "fbp-plane"
    assert chosen(FEW_AXES).partial


def test_a_third_party_is_chosen_only_by_its_own_offer():
    assert chosen(SPHERE, [Variant], options={"damping": "none"}).name == "fbp"
    estimator = chosen(SPHERE, [Offers], options={"k_max": 3})
    assert (estimator.name, estimator.k_max, estimator.damping) == ("offers", 3, "none")
    assert chosen(SPHERE, [Offers], needs_weights=True).name == "fbp"


def test_a_crash_while_choosing_names_the_plugin():
    with pytest.raises(st.InputError, match=r"'crashes'.*planted.*Name an estimator"):
        chosen(SPHERE, [Crashes])


def test_a_forecast_asks_the_estimator(scenario, tmp_path):
    path = scenario('estimators = [{ name = "offers" }]')
    (forecast,) = forecast_scenario(str(path), tmp_path / "out", st.Registry([Offers]))
    axes = len(st.make_layout("gauss-legendre", degree=3))
    assert np.isclose(forecast.seconds, 1000 * axes * forecast.trials, rtol=1e-3)
