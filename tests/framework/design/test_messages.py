"""Designing refuses what it cannot do at once and in the user's words, and leads with what was asked for."""

import pytest

import spintomo as st

STATE = "--j 2 --state coherent --shots 100"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"design --objective state {STATE} --sigma-n 1e6", "--sigma-n = 1e+06 exceeds the atom number, 4"),
        (f"score equator:axes=5 {STATE} --sigma-n 1e6", "--sigma-n = 1e+06 exceeds the atom number, 4"),
        ("design --j 2 --step-deg 1000", "--step-deg must be from 0 to 90 degrees, got 1000."),
        ("design --j 2 --theta-min-deg nan", "--theta-min-deg must be from 0 to 180 degrees"),
        ("design --j 2 --theta-min-deg 50 --theta-max-deg 40", "--theta-max-deg must be from 50 to 180 degrees"),
        (f"design --objective squeezing {STATE} --angle-uncertainty-deg 91", "-deg must be from 0 to 90 degrees"),
        ("design --j 2 --angle-uncertainty-deg 1", "--angle-uncertainty-deg applies only to the objective 'squeezing'"),
    ],
)
def test_refused_commands(cli, command, message):
    result = cli(*command.split())
    assert result.status == 2 and message in result.err


def test_functions_refuse_a_noise_far_above_the_atom_number():
    noise = st.Noise(sigma_n=1e6)
    layout = st.Layout(1.0, [0, 1, 2, 3, 4], shots=20)
    for call in (
        lambda: st.predict(layout, "fbp", 2, noise=noise),
        lambda: st.score_layout(layout, 2, noise=noise),
        lambda: st.design_layout(2, "state", state=st.make_state("coherent", j=2), shots=100, noise=noise),
        lambda: st.plugin.miscounted_coefficients(2, noise, 2),
    ):
        with pytest.raises(st.InputError, match="exceeds the atom number"):
            call()


def test_a_design_for_squeezing_leads_with_its_error(cli, tmp_path):
    printed = cli("design", "--objective", "squeezing", "--j", 5, "--state", "coherent", "--shots", 600).out
    error = st.predict_squeezing(st.read_layout("results/design/layout.csv"), st.make_state("coherent", j=5))
    assert printed.splitlines()[0].endswith(f"axes. The squeezing will have a standard error of {error:.2g} dB.")
    for text in (printed, (tmp_path / "results/design/report.html").read_text(encoding="utf-8")):
        assert "standard error, dB" in text and "determined to k" not in text and "Wigner error" not in text
