"""What nbval needs in order to guard the notebooks, and proof that it can fail."""

import re
from pathlib import Path

import nbformat
import pytest

from tools.article import quotes

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*/*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_is_executed_and_tidy(path):
    notebook = nbformat.read(path, 4)
    assert notebook.metadata.kernelspec.name == "python3"
    for cell in notebook.cells:
        if cell.cell_type == "code" and "skip-execution" not in cell.metadata.get("tags", []):
            assert cell.execution_count, "nbval compares nothing in a cell that was never run"
            assert "NBVAL_IGNORE_OUTPUT" not in cell.source
    text = path.read_text(encoding="utf-8")
    assert not re.search(r'site-packages|ipykernel_\d|"start_time"|/tmp/', text)


def test_the_readmes_findings_are_the_articles_abstract():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert "176 of 176" in quotes.LIST.search(readme)[0]
    assert readme == quotes.with_findings(readme), "run: python tools/article/renew.py"
