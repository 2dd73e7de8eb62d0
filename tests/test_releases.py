"""A program written against a release keeps working, and keeps its numbers. Never regenerate these records."""

import json
from pathlib import Path

import numpy as np
import pytest

import seeded
import surface

RELEASES = sorted(Path(__file__).with_name("fixtures").glob("release-*"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
ROUNDING = 1e-10
ITERATED = 1e-6  # solvers and finite differences amplify rounding
SOLVED_BY_ITERATION = ("likelihood", "permutation-invariant", "calibration", "designed", "claims", "counted")
# These split the shots by a checksum and extrapolated between axes, which gave false claims.
WITH_UNSAFE_CLAIMS = ("release-0.1.0", "release-0.2.0")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def recorded(release, section):
    return json.loads((release / "surface.json").read_text())[section]


def broken_calls(old, new):
    """Why a call that the old parameters took might now fail or mean something else."""
    faults = []
    old_order = [name for name, kind, _ in old if kind in POSITIONAL]
    new_order = [name for name, kind, _ in new if kind in POSITIONAL]
    if new_order[: len(old_order)] != old_order:
        faults.append("the positional parameters have moved")
    new_defaults = {name: default for name, _, default in new}
    for name, _, default in old:
        if name not in new_defaults:
            faults.append(f"{name} is gone")
        elif default is not None and new_defaults[name] != default:
            faults.append(f"{name} has another default")
    old_names = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in old_names and default is None and not kind.startswith("VAR"):
            faults.append(f"{name} is new and required")
    return faults


@pytest.mark.parametrize(
    "changed",
    [
        lambda b, a=0, *, c=1: None,
        lambda a, b=1, *, c=1: None,
        lambda a, b=0: None,
        lambda a, *, b=0, c=1: None,
        lambda a, b=0, *, c=1, d: None,
    ],
)
def test_a_broken_signature_is_noticed(changed):
    old = surface.parameters(lambda a, b=0, *, c=1: None)
    assert broken_calls(old, surface.parameters(changed))
    assert not broken_calls(old, surface.parameters(lambda a, b=0, d=2, *, c=1, e=3: None))


def test_names_and_signatures(release):
    old, new = recorded(release, "names"), surface.names()
    assert old.keys() - new.keys() == set()
    faults = {name: broken_calls(signature, new[name]) for name, signature in old.items() if signature is not None}
    assert {name: found for name, found in faults.items() if found} == {}


def test_plugin_options(release):
    new = surface.plugin_options()
    for plugin, options in recorded(release, "options").items():
        assert options.items() <= new[plugin].items(), plugin
        assert all(default is not None for option, default in new[plugin].items() if option not in options), plugin


def test_command_flags(release):
    new = surface.flags()
    for command, flags in recorded(release, "flags").items():
        assert flags.keys() <= new[command].keys(), command
        assert all(flags.get(flag) for flag, is_required in new[command].items() if is_required), command


@pytest.fixture(scope="module")
def result_keys():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("spintomo.plots.panels.Panel.for_a_page", lambda _: b"")  # no key comes from a picture
        return surface.result_keys()


def test_the_keys_of_results(release, result_keys):
    for job, keys in recorded(release, "results").items():
        assert set(keys) - set(result_keys[job]) == set(), job


def assert_within_the_recorded_errors(found, recorded):
    """The asymmetry and the Wineland parameter, which sort first and last, or the fidelity."""
    for row in (0, -1):
        (value, *_), (old_value, old_error, *_) = np.atleast_2d(found)[row], np.atleast_2d(recorded)[row]
        assert value == pytest.approx(old_value, abs=max(old_error, 0) / 2)


@pytest.mark.parametrize("name", seeded.cases())
def test_seeded_results(name):
    compute, *arguments = seeded.cases()[name]
    found = compute(*arguments)
    tolerance = ITERATED if name.startswith(SOLVED_BY_ITERATION) else ROUNDING
    records = {release.name: np.load(release / "seeded.npz") for release in RELEASES}
    expected = {release: record[name] for release, record in records.items() if name in record}
    assert expected, "no release has recorded this result"
    for release, of_one_release in expected.items():
        if release in WITH_UNSAFE_CLAIMS and name.startswith(("claims", "counted")):
            assert_within_the_recorded_errors(found, of_one_release)
        else:
            assert found == pytest.approx(of_one_release, rel=tolerance, abs=tolerance)
