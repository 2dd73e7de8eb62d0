"""The answer comes first, in words, and in at most 15 lines."""

import numpy as np
import pytest

import spintomo as st
from spintomo.plugin import Witness
from spintomo.support.briefing import Briefing, Statement

SCAN = st.make_layout("equator", axes=12)
THREE_AXES = st.Layout([0, np.pi / 2, np.pi / 2], [0, 0, np.pi / 2])
SQUEEZED = st.make_state("squeezed", j=20, db=-6)


def answer(result):
    return " ".join(repr(result).split("\n\n")[0].split())


def test_a_squeezed_state_is_called_entangled_with_its_wineland_parameter():
    claims = st.certify(st.simulate(SQUEEZED, THREE_AXES, 1000, seed=1))
    assert answer(claims).startswith(
        f"Entanglement Entangled: the Wineland parameter is ξ² = {claims['wineland'].value:.3f}"
    )
    assert f"depth is at least {claims['depth'].value} atoms" in answer(claims)


def test_a_state_that_is_too_wide_gets_no_word_of_entanglement():
    state = st.make_state("squeezed", j=20, db=1, anti_db=2)
    text = answer(st.certify(st.simulate(state, THREE_AXES, 1000, seed=1)))
    assert text.startswith("Entanglement Not shown: the Wineland parameter is ξ² = 1.") and "at least" not in text


def test_what_cannot_be_tested_shares_a_line_and_has_one_remedy(cli):
    st.write_shots(st.simulate(SQUEEZED, SCAN, 200, seed=1), "run.csv")
    text = cli("reconstruct", "run.csv", brief=True).out
    assert [line[:12] for line in text.splitlines()[2:4]] == ["Squeezing   ", "Entanglement"]
    assert text.count("--mean-spin") == 1 and text.count("\nNot tested") == 1 and "Hypothesis tests" not in text
    assert "Hypothesis tests" in cli("reconstruct", "run.csv", "--verbose", brief=True).out


def test_a_witness_that_is_significant_only_alone_is_not_called_entanglement():
    class Marginal(Witness):
        name = "marginal"
        proves_entanglement = True

        def claim(self, evidence):
            return st.Claim(-1.0, error=0.5, p_value=0.02, significant=True)

    class Another(Marginal):
        name = "another"

    shots = st.simulate(SQUEEZED, THREE_AXES, 20, seed=1)
    assert "Entangled: the witness 'marginal' gives -1.00 ± 0.50" in answer(st.certify(shots, witnesses=[Marginal()]))
    both = answer(st.certify(shots, witnesses=[Marginal(), Another()]))
    assert "Not shown" in both and "p = 0.04" in both and "Entangled" not in both


def test_failed_shots_get_one_cut_and_not_two(cli):
    noise = st.Noise(sigma_n=1, effects=[st.make_effect("bad-shots", empty=0.01)])
    st.write_shots(st.simulate(SQUEEZED, SCAN, 100, noise, seed=1), "run.csv")
    assert cli("reconstruct", "run.csv", "--sigma-n", 1).out.count("--atoms 3") == 1


@pytest.mark.parametrize(("warnings", "statements", "rows"), [(0, 3, 0), (0, 40, 0), (20, 8, 0), (2, 3, 100)])
def test_no_briefing_is_longer(warnings, statements, rows):
    long = "Some words. " * 30
    briefing = Briefing(
        "The answer.",
        [Statement(f"Topic {number}", long, long) for number in range(statements)],
        [f"Fault {number}. {long}" for number in range(warnings)],
        [["a", "b"]] * rows,
        "Report: here",
    )
    lines = briefing.shortened().lines()
    assert len(lines) <= 15 and max(map(len, lines)) <= 120
    assert "The answer." in lines and lines[-1] == "Report: here" and any("Topic 0" in line for line in lines)
    assert lines[0].startswith("! Fault 0") == bool(warnings)


@pytest.mark.parametrize(
    "command",
    ["plugins", "scenarios", "run damping --dry-run", "design --j 1 --shots 600", "score equator:axes=8 --j 2"],
)
def test_the_other_commands_are_brief(cli, command):
    done = cli(*command.split(), brief=True)
    assert done.status == 0 and 1 <= len(done.out.splitlines()) <= 15
