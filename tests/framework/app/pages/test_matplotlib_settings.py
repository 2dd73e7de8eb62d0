"""Reports do not depend on the user's matplotlib, and leave it as it was."""

import os
import subprocess
import sys

import matplotlib

import spintomo as st
from spintomo.app.pages.pictures import layout_picture

MISSING_BACKEND = "jupyter-backend-that-is-not-installed"


def python(program, folder, backend):
    environment = os.environ | {"MPLBACKEND": backend}
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.split()


def test_a_picture_ignores_the_users_settings_and_keeps_them():
    layouts = {"axes": st.make_layout("fibonacci", axes=9)}
    plain = layout_picture(layouts, "").panels[0].png
    with matplotlib.rc_context({"savefig.dpi": 300, "figure.facecolor": "black", "font.family": "serif"}):
        before = dict(matplotlib.rcParams)
        assert layout_picture(layouts, "").panels[0].png == plain
        assert dict(matplotlib.rcParams) == before


def test_a_command_under_jupyters_backend_and_a_matplotlibrc(cli, tmp_path):
    command = ["score", "equator:axes=4", "--j", "1", "--state", "coherent", "--out"]
    cli(*command, "plain")
    (tmp_path / "matplotlibrc").write_text("savefig.dpi: 300\ntext.usetex: True\nlines.linewidth: 9\n")
    python(f"from spintomo.app.main import main; main({[*command, 'jupyter']})", tmp_path, MISSING_BACKEND)
    assert (tmp_path / "jupyter/report.html").read_bytes() == (tmp_path / "plain/report.html").read_bytes()


def test_a_script_under_jupyters_backend(scenario, tmp_path):
    scenario()
    program = "import os, spintomo as st; print(st.run_scenario('study.toml').ok, os.environ['MPLBACKEND'])"
    assert python(program, tmp_path, MISSING_BACKEND) == ["True", MISSING_BACKEND]


def test_an_installed_backend_stays_the_users(tmp_path):
    program = "import spintomo.plots, matplotlib; print(matplotlib.get_backend())"
    assert python(program, tmp_path, "svg") == ["svg"]
