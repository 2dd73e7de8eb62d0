"""Options that are arrays, or that have aliases, work wherever a plugin is used."""

import json
import sys
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray
from pydantic import computed_field

import spintomo as st
from spintomo.plugin import Estimator
from spintomo.support.options import Options, stored_options

PLUGIN = """
import numpy as np
from pydantic import Field
import spintomo as st
from spintomo.plugin import Estimator

class Tapered(Estimator):
    "The direct estimate, with the dipole scaled."
    name = "tapered"
    resamples = 4
    taper: np.ndarray = np.array([1.0, 1.0])
    strength: float = Field(1.0, alias="lambda")

    def estimate(self, shots, noise):
        from dataclasses import replace
        direct = st.reconstruct(shots, "direct", noise=noise)
        values = direct.multipoles.values.copy()
        values[1:2] *= self.strength * self.taper.prod()
        return replace(direct, multipoles=st.Multipoles(values))

@st.hookimpl
def spintomo_estimators():
    return [Tapered]
"""
OPTIONS = {"taper": np.array([0.5, 3.0]), "lambda": 2.0}  # together they triple the dipole


@pytest.fixture
def tapered(install):
    install("tapered_plugin", PLUGIN)
    yield st.Registry().entry("estimator", "tapered").plugin
    sys.modules.pop("tapered_plugin")


@pytest.fixture(scope="module")
def shots():
    return st.simulate(st.make_state("coherent", j=1), st.make_layout("fibonacci", axes=12), 30, seed=1)


def dipole(estimate):
    return estimate.multipoles.values[1, 0].real


def test_an_estimate_is_made_saved_and_resampled(tapered, shots, tmp_path):
    estimate = st.reconstruct(shots, "tapered", **OPTIONS)
    assert dipole(estimate) == pytest.approx(3 * dipole(st.reconstruct(shots, "direct")))
    st.save_estimate(estimate, tmp_path / "estimate.npz")
    loaded = st.load_estimate(tmp_path / "estimate.npz")
    assert loaded.options == {"taper": [0.5, 3.0], "strength": 2.0}
    plain = st.uncertainty(st.reconstruct(shots, "tapered"), shots, seed=1).multipoles()
    tripled = st.uncertainty(loaded, shots, seed=1).multipoles()
    assert tripled[0, 1, 0] == pytest.approx(3 * plain[0, 1, 0])


def test_an_instance_takes_changes_under_either_name(tapered, shots):
    for key in ("lambda", "strength"):
        estimate = st.reconstruct(shots, tapered(**OPTIONS), **{key: 4.0})
        assert estimate.options == {"taper": [0.5, 3.0], "strength": 4.0}


def test_a_scenario_on_workers(tapered, scenario, tmp_path):
    by_array = '{ name = "tapered", label = "array", taper = [0.5, 6] }'
    by_alias = '{ name = "tapered", label = "alias", lambda = 3 }'
    path = scenario(f'estimators = [{by_array}, {by_alias}, {{ name = "tapered" }}]')
    result = st.run_scenario(path, tmp_path / "out", workers=2)
    errors = {cell["estimator"]: cell["means"]["multipole_error"] for cell in result.results["cells"]}
    assert result.ok and errors["array"] == errors["alias"] != errors["tapered"]


def test_the_listing_and_the_conformance_suite(tapered, cli):
    listing = cli("plugins")
    assert "taper [array; default [1.0, 1.0]]" in listing.out and "lambda [number; default 1.0]" in listing.out
    assert listing.err == ""
    for case in st.testing.conformance_cases(tapered(taper=np.array([0.5, 1.0]), **{"lambda": 2.0})):
        case()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"taper": [[1], [1, 2]]}, "taper must be an array, or a rectangular list"),
        ({"taper": [1, float("nan")]}, "finite numbers"),
        ({"taper": ["one"]}, "finite numbers"),
        ({"lamda": 1}, "Did you mean 'lambda'"),
        ({"lambda": 1, "strength": 2}, "given twice"),
    ],
)
def test_bad_options_are_named(tapered, options, message):
    with pytest.raises(st.InputError, match=message):
        tapered(**options)


class Holder(Options):
    optional: NDArray[np.float64] | None = None
    anything: Any = None
    nested: dict[str, list[np.ndarray]] | None = None

    @computed_field
    def derived(self) -> int:
        return 1


@pytest.mark.parametrize(
    "array",
    [
        np.array([[0.1, 1 / 3], [1e-300, 4]]),
        np.array([1 / 3 + 1e-17j, -2j]),
        np.array([0.1], dtype=np.float32),
        np.array([np.inf, np.nan]),
        np.array([True, False]),
        np.arange(3, dtype=np.uint8),
        np.zeros((0, 3)),
        np.array(2.5),
    ],
    ids=repr,
)
@pytest.mark.parametrize("only_changed", [False, True])
def test_an_array_comes_back_exactly(array, only_changed):
    holder = Holder(optional=array, anything=array, nested={"a": [array]})
    text = json.dumps(stored_options(holder, only_changed=only_changed), allow_nan=False)
    again = Holder(**json.loads(text))
    for restored in (again.optional, again.anything, again.nested["a"][0]):
        assert isinstance(restored, np.ndarray)
        np.testing.assert_array_equal(restored, array, strict=True)


def test_an_option_that_cannot_be_stored_is_refused_before_the_work(shots):
    class Custom(Estimator):
        name = "custom"
        window: Any

        def estimate(self, shots, noise):
            pytest.fail("The work was begun.")

    with pytest.raises(st.InputError, match="window cannot be stored"):
        st.reconstruct(shots, Custom(window=object()))
