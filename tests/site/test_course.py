"""What the lessons share, and what the final project promises. nbval runs them."""

import json
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "notebooks" / "lessons"


def cells(path):
    return json.loads(path.read_bytes())["cells"]


def test_the_notebook_of_symbols_is_made_from_the_page():
    script = runpy.run_path(str(ROOT / "tools" / "symbols.py"))
    stored = script["NOTEBOOK"].read_text(encoding="utf-8")
    assert stored == script["notebook_text"](), "run python tools/symbols.py"


def test_the_lessons_end_alike_with_how_to_hand_them_in():
    lessons = sorted(FOLDER.glob("[1-68]_*.ipynb"))  # Lesson 7 is never done in a browser
    (ending,) = {"".join(cells(lesson)[-1]["source"]) for lesson in lessons}
    bar = (ROOT / "tools" / "site" / "lab" / "bar.html").read_text(encoding="utf-8")
    button = bar.partition("</button>")[0].rpartition(">")[2]
    for text in ending, (ROOT / "docs" / "start.md").read_text(encoding="utf-8"):
        assert f"**{button}**" in text and "Safari" in text
    (seventh,) = FOLDER.glob("7_*.ipynb")
    assert ending.startswith(cells(seventh)[-1]["source"][0])


@pytest.mark.parametrize("name", ["project_starter", "project_example"])
def test_papermill_can_give_a_project_another_seed(name):
    notebook = cells(FOLDER / f"{name}.ipynb")
    (tagged,) = [cell for cell in notebook if "parameters" in cell["metadata"].get("tags", [])]
    assert any(line.startswith("seed = ") for line in tagged["source"])
