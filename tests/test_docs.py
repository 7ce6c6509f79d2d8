import doctest
import json
import re
import runpy
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    path.relative_to(ROOT).as_posix()
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```pycon" in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("page", [page for page in PAGES if page != "docs/reference.md"])
def test_examples_print_what_the_page_shows(page, monkeypatch):
    module = types.ModuleType("page")  # pickle looks the page's functions up in it
    monkeypatch.setitem(sys.modules, "page", module)
    text = (ROOT / page).read_text(encoding="utf-8").replace("\n```\n", "\n\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    examples.globs = vars(module)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


def test_the_readmes_ratios_are_the_studies():
    ndal, nist, classic = (
        json.loads((ROOT / "figures" / "studies" / f"{study}.json").read_bytes())[suite]
        for study, suite in [("comparison", "Paper"), ("peers", "NIST"), ("peers", "Held-out")]
    )
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    section = readme.split("## Should you use NDAL?")[1].split("\n## ")[0]
    expected = (
        f"{ndal['ratio']:.0f}× {ndal['best_peer']} "
        f"{nist['functions']} {nist['ratio']:.2f}× {len(nist['against'])} {nist['best_peer']} "
        f"{nist['functions_lost']} {classic['functions']} {classic['ratio']:.2f}× "
        f"{classic['functions_lost']} {max(classic['by_function'].values()):.1f}×"
    )
    assert classic["best_peer"] == nist["best_peer"]
    assert re.findall(r"\d+(?:\.\d+)?×?|MLSL", section) == expected.split()


def test_the_reference_is_made_from_todays_docstrings():
    page = runpy.run_path(str(ROOT / "tools" / "reference.py"))["page"]()
    stored = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert stored == page, "run `make reference`"
