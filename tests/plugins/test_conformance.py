"""The published suite, on every installed plugin."""

import pytest
import qutip

import spintomo as st
from faults import (
    ConjugatedPhi,
    DoublesOneNoise,
    FaultyInAPlane,
    IgnoresNoise,
    IgnoresWeights,
    NegatesHighDegrees,
    WrongFilter,
)
from spintomo.host.contracts import KINDS
from spintomo.testing import conformance_cases

OPTIONS = {
    "one-axis-twisted": {"twist": 0.01, "dephasing": 0.1},
    "two-axis-twisted": {"twist": 0.001},
    "squeezed": {"db": 0},
    "dicke": {"excitations": 1},
    "qobj": {"state": qutip.spin_coherent(1.5, 1.0, 2.0)},
    "decohered": {"of": {"name": "cat"}, "dephasing": 0.1},
    "equator": {"axes": 5},
    "fibonacci": {"axes": 5},
    "random": {"axes": 5},
    "gauss-legendre": {"degree": 4},
    "geodesic": {"frequency": 2},
    "explicit": {"theta": [0, 1], "phi": 2},
    "designed": {"j": 1, "axes": 6},
    "smaller-error": {"better": "a", "worse": ["b"]},
    "low-degrees": {"robust": ["a"]},
}
TOLERANCES = {"likelihood": 1e-5, "permutation-invariant": 1e-5}
REGISTRY = st.Registry()
CASES = [
    case
    for kind in KINDS
    for name, entry in REGISTRY.entries(kind).items()
    for case in conformance_cases(entry.plugin(**OPTIONS.get(name, {})), tolerance=TOLERANCES.get(name, 1e-9))
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_conformance(case):
    case()


@pytest.mark.parametrize("fault", [WrongFilter, ConjugatedPhi, IgnoresWeights, IgnoresNoise])
def test_the_suite_catches_faults(fault):
    with pytest.raises(AssertionError, match=r"error on exact data|changes nothing"):
        for case in conformance_cases(fault()):
            case()


def test_an_estimator_with_a_sound_branch_for_the_plane_conforms():
    for case in conformance_cases(FaultyInAPlane(fault="none")):
        case()


@pytest.mark.parametrize("tolerance", [1e-9, 0.1])
def test_the_suite_catches_a_fault_in_the_high_degrees(tolerance):
    with pytest.raises(AssertionError, match="is 2 in degree 6"):
        for case in conformance_cases(NegatesHighDegrees(), tolerance=tolerance):
            case()


@pytest.mark.parametrize("noise", ["sigma_n", "sigma_omega", "sigma_phi", "phase_noise", "sigma_atoms"])
def test_the_suite_catches_a_noise_of_the_wrong_size(noise):
    sizes = [case for case in conformance_cases(DoublesOneNoise(doubled=noise)) if "stated_size" in case.name]
    with pytest.raises(AssertionError, match=f"{noise} has the wrong size"):
        for case in sizes:
            case()
