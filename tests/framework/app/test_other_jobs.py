"""Another job's results are kept aside; the same job replaces its own."""

import json
import shutil
from pathlib import Path

import pytest

import spintomo as st
from spintomo.app.pages.page import Page

RELEASED_STUDY = Path(__file__).parents[2] / "fixtures/format-1"
DESIGN = "design", "--j", 0.5, "--objective", "exact", "--out", "out"


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    """Drawing takes most of these jobs' time."""
    for page in ("reconstruct.page.lab_page", "design.page.layout_page"):
        monkeypatch.setattr(f"spintomo.app.{page}", lambda title, *_: Page(title))


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


def subfolders(folder):
    return sorted(path.name for path in folder.iterdir() if path.is_dir())


def write_shots(seed):
    shots = st.simulate(st.make_state("coherent", j=1), st.make_layout("fibonacci", axes=9), 20, seed=seed)
    st.write_shots(shots, "run.csv")


def test_another_estimator_or_other_shots_are_another_job(cli, tmp_path):
    out = tmp_path / "results/run"
    write_shots(seed=1)
    for _ in range(2):
        assert cli("reconstruct", "run.csv").err == ""
    assert subfolders(out) == []

    first = files(out)
    second = cli("reconstruct", "run.csv", "--estimator", "direct")
    assert second.status == 0 and str(Path("results/run/earlier-1")) in second.err
    assert files(out / "earlier-1") == first and files(out).keys() == first.keys()
    assert json.loads((out / "results.json").read_text())["estimator"] == "direct"

    write_shots(seed=2)
    assert "earlier-2" in cli("reconstruct", "run.csv", "--estimator", "direct").err
    assert files(out / "earlier-1") == first


def test_a_refused_job_moves_nothing(cli, tmp_path):
    write_shots(seed=1)
    cli(*DESIGN)
    before = files(tmp_path / "out")
    assert cli("reconstruct", "run.csv", "--mean-spin", 99, "--out", "out").status == 2
    assert files(tmp_path / "out") == before and subfolders(tmp_path / "out") == []


def test_no_file_of_another_kind_of_job_stays_and_the_users_own_do(cli, scenario, tmp_path):
    out = tmp_path / "out"
    for _ in range(2):
        assert cli(*DESIGN).err == ""
    design = files(out)
    (out / "notes.txt").write_text("mine")

    assert "earlier-1" in cli("run", scenario(), "--out", "out").err
    assert files(out / "earlier-1") == design
    assert files(out).keys() == {"notes.txt", "report.html", "results.json", "trials.csv", "trials.sqlite"}

    assert "earlier-2" in cli(*DESIGN).err
    assert files(out).keys() == {"notes.txt", *design}
    assert st.rebuild_report(out / "earlier-2").results["trials"]["done"] == 2


def test_an_edited_scenario_resumes_and_another_is_kept_with_its_trials(cli, scenario, tmp_path):
    out = tmp_path / "out"
    st.run_scenario(scenario(), out)
    assert st.run_scenario(scenario("repeats = 2"), out).reused == 2
    assert subfolders(out) == []

    before = files(out)
    assert "earlier-1" in cli("run", scenario("seed = 9", "other.toml"), "--out", "out").err
    assert files(out / "earlier-1") == before
    assert st.rebuild_report(out / "earlier-1").results["trials"]["done"] == 4


def test_a_folder_of_the_released_version(cli, tmp_path):
    out = shutil.copytree(RELEASED_STUDY / "study", tmp_path / "out")
    before = files(out)
    assert "earlier-1" in cli(*DESIGN).err
    kept = files(out / "earlier-1")
    assert kept.keys() == before.keys() and kept["results.json"] == before["results.json"]
    assert files(out).keys() == {"layout.csv", "report.html", "results.json"}

    own = shutil.copytree(RELEASED_STUDY / "study", tmp_path / "own")
    assert st.run_scenario(RELEASED_STUDY / "study.toml", own).ok
    assert subfolders(own) == []


def test_a_study_that_the_released_version_wrote_over(cli, tmp_path):
    cli(*DESIGN)
    out = tmp_path / "out"
    (out / ".spintomo-job.json").unlink()
    design = files(out)
    shutil.copy(RELEASED_STUDY / "study/trials.sqlite", out)
    assert "earlier-1" in cli("report", "out").err
    assert files(out / "earlier-1") == design and "layout.csv" not in files(out)
