"""The README and each tutorial, run from top to bottom. The pages must show what the commands print."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from spintomo.app.validate import timing
from spintomo.testing import scenarios

ROOT = Path(__file__).parents[1]
TUTORIALS = ROOT / "docs/tutorials"
run_page = runpy.run_path(str(ROOT / "docs/make_outputs.py"))["run_page"]


def outline(output):
    """The first word of each line that has a topic or a warning."""
    return list(dict.fromkeys(re.findall(r"^(!|[A-Z][a-z]+(?= *[a-z]*  |:))", output, re.M)))


@pytest.fixture
def follow(cli):
    def run(page, commands=("validate", "run", "design", "simulate", "inspect", "calibrate", "reconstruct")):
        def run_command(words):
            if words[0] != "spintomo" or words[1] not in commands:
                return None
            done = cli(*words[1:], *(["--workers", 1] if words[1] in ("validate", "run") else []), brief=True)
            assert done.status == 0, done.out + done.err
            return done.out

        outputs = run_page(page, run_command)
        for block, output in outputs:
            assert len(output.splitlines()) <= 15
            assert outline(output) == outline(block[3]), output
        return [(block[3], output) for block, output in outputs]

    return run


def test_the_readme_ends_in_a_certified_result(follow):
    """Its design and its validation are those of the tutorials, in short."""
    ((shown, printed),) = follow(ROOT / "README.md", commands=("simulate", "reconstruct"))
    assert printed == shown and "Entangled: " in printed


def test_reconstruct(follow):
    *_, (_, first), (shown, final) = follow(TUTORIALS / "reconstruct.md")
    assert first.startswith("! ") and "--atoms" in first
    assert final == shown and "Entangled: " in final and "!" not in final


def test_design(follow, few_rehearsals):
    (_, plan), _, (_, result) = follow(TUTORIALS / "design.md")
    assert re.match(r"[\d,]+ shots on \d ax\w+ certify an entanglement depth of at least 10 .* (9\d|100)%", plan)
    table = pd.read_csv("plan/sequence.csv")
    assert np.all(table["pulse_deg"] % 1 == 0) and np.allclose(table["pulse_us"], table["pulse_deg"].abs() / 4.5)
    assert (table["pulse_deg"].diff() != 0).mean() > 0.5
    results = json.loads(Path("plan/results.json").read_text())
    assert results["power"] >= 0.9 and {"sigma_n", "error of sigma_n", "angle_uncertainty"} <= results["budget"].keys()
    assert int(re.search(r"depth\s+is\s+at\s+least\s+(\d+)", result)[1]) >= 10


def test_compare(follow):
    """The project's CI script runs asv."""
    ((shown, printed),) = follow(TUTORIALS / "compare.md")
    assert printed == shown and "likelihood has the smallest" in printed


def test_validate(follow, cli, monkeypatch):
    """With fewer cells than a real validation has."""
    monkeypatch.setattr(scenarios, "_COMPARED_STATES", [{"name": "random-mixed"}])
    monkeypatch.setattr(scenarios, "_COMPARED_NOISES", [{}])
    monkeypatch.setattr(scenarios, "_RIVALS_OVER_THE_SPHERE", [{"name": "direct"}])
    monkeypatch.setattr(scenarios, "_RIVALS_IN_A_PLANE", [{"name": "direct"}])
    monkeypatch.setattr(timing, "BUDGET", 0)
    monkeypatch.setattr(timing, "_MOST_SECONDS_OF_A_LARGE_CASE", 0)
    (_, printed), _ = follow(TUTORIALS / "validate.md")
    assert printed.startswith("The estimator 'rrr' passes") and "times the Cramér–Rao bound" in printed
    page = Path("results/validate-rrr/report.html").read_text(encoding="utf-8")
    assert 'alt="wigner_error"' in page and "could not be made" not in page

    source = Path("rrr.py").read_text(encoding="utf-8")
    assert len(source.splitlines()) <= 40
    Path("rrr.py").write_text(f"{source}\n\ndef unrelated():\n    return 1\n", encoding="utf-8")
    trials = json.loads(Path("results/validate-rrr/results.json").read_bytes())["trials"]
    monkeypatch.setattr("spintomo.app.validate.job.conformance_cases", lambda *_, **__: [])
    assert f"({sum(trials.values())} trials were stored" in cli("validate", "rrr.py", "--workers", 1).out
