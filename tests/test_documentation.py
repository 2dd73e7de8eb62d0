"""Every example in the docstrings, the README and docs/ is executed."""

import doctest
import importlib
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import spintomo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
REFERENCE = sorted((ROOT / "docs").glob("*.md"))  # the others are run whole, by test_tutorials.py


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def test_docstring_examples():
    modules = [importlib.import_module(m.name) for m in pkgutil.walk_packages(spintomo.__path__, "spintomo.")]
    results = [doctest.testmod(module) for module in modules]
    assert sum(r.attempted for r in results) > 10 and not sum(r.failed for r in results)


@pytest.mark.parametrize(
    "page", [p for p in REFERENCE if blocks(p, "python") or blocks(p, "toml")], ids=lambda p: p.name
)
def test_page_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, text in enumerate(blocks(page, "toml")):
        if "[project" not in text:
            Path(f"{number}.toml").write_text(text, encoding="utf-8")
            assert spintomo.run_scenario(f"{number}.toml").ok
    namespace = {"__name__": "example"}
    for code in blocks(page, "python"):
        exec(code, namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r'(?:\]\(|src=")(?!http)([^)"]+)', text):
        file, _, anchor = target.partition("#")
        linked = page.parent / file if file else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], target


def public(is_wanted):
    fronts = (spintomo, spintomo.plots, spintomo.plugin, spintomo.testing)
    items = {name: getattr(front, name) for front in fronts for name in front.__all__}
    return {name: item for name, item in items.items() if is_wanted(item)}


def test_public_docstrings_name_every_argument():
    missing = []
    for name, function in public(inspect.isfunction).items():
        words = set(re.findall(r"\w+", inspect.getdoc(function) or ""))
        missing += [f"{name}: {each}" for each in inspect.signature(function).parameters if each not in words]
    assert missing == []


def test_the_docstring_of_a_public_class_opens_with_its_name():
    classes = public(inspect.isclass)
    assert [name for name, kind in classes.items() if name not in inspect.getdoc(kind).split()[:2]] == []


@pytest.mark.parametrize(
    "name", ["spintomo_shrunk.py", "spintomo_crosstalk.py", "spintomo_singlet.py", "ghz_reader.py"]
)
def test_the_tutorial_shows_the_example_package(name):
    module = (ROOT / "docs/example-plugin" / name).read_text(encoding="utf-8")
    assert module in blocks(ROOT / "docs/plugins.md", "python")


def test_the_tutorial_shows_the_estimator_that_the_tests_validate():
    assert (ROOT / "docs/example-plugin/rrr.py").read_text(encoding="utf-8") in blocks(
        ROOT / "docs/tutorials/validate.md", "python"
    )


def test_the_api_reference_is_current():
    expected = runpy.run_path(str(ROOT / "docs/make_api.py"))["reference"]()
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == expected, "run python docs/make_api.py"
