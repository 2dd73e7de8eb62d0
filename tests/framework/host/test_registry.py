import pytest

import spintomo as st

PLUGIN = """
import spintomo as st
from spintomo.plugin import LayoutGenerator

class Pole(LayoutGenerator):
    "One axis."
    name = "{name}"
    tilt: float = 0.25
    def make(self):
        return st.Layout(self.tilt, 0.0)

@st.hookimpl
def {hook}():
    return [Pole]
"""


def test_a_third_party_plugin_is_found_and_listed(install, cli):
    install("good_plugin", PLUGIN.format(name="pole", hook="spintomo_layouts"))
    assert st.make_layout("pole", tilt=0.5).theta.tolist() == [0.5]
    listing = cli("plugins").out
    assert "pole (good_plugin 1.0): One axis." in listing and "tilt [number; default 0.25]" in listing
    assert "damping [paper | none | wiener" in listing


def test_a_misspelt_hook_suggests_the_right_one(install, cli):
    install("misspelt_plugin", PLUGIN.format(name="pole", hook="spintomo_layout"))
    result = cli("plugins")
    assert result.status == 2 and "misspelt_plugin" in result.err and "mean 'spintomo_layouts'" in result.err


def test_a_clash_names_both_packages(install):
    install("clashing_plugin", PLUGIN.format(name="equator", hook="spintomo_layouts"))
    with pytest.raises(st.InputError, match=r"'equator'(?=.*clashing_plugin 1.0)(?=.*spintomo \d)"):
        st.Registry()


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("broken_plugin", "import no_such_module", "no_such_module"),
        ("idle_plugin", "def spintomo_states(): ...", "hookimpl"),
        ("misfiled_plugin", PLUGIN.format(name="pole", hook="spintomo_states"), "StateGenerator"),
    ],
)
def test_a_broken_package_is_reported_and_leaves_the_rest(install, cli, name, source, message):
    install(name, source)
    result = cli("plugins")
    assert result.status == 0 and name in result.err and message in result.err and "fbp-plane" in result.out


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("equater", {}, "Did you mean 'equator'"),
        ("equator", {"axis": 3}, "Did you mean 'axes'"),
        ("equator", {}, "axes is required"),
        ("equator", {"axes": 0}, "axes must be greater than or equal to 1, got 0"),
        ("equator", {"axes": 10**12}, "limit"),
    ],
)
def test_names_and_options_are_validated(name, options, message):
    with pytest.raises(st.InputError, match=message):
        st.make_layout(name, **options)
