"""The outputs stored in the paper's notebooks, and proof that nbval guards them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from diagnb import paper

ROOT = Path(__file__).parents[2]


def stored_markdown(name):
    cells = nbformat.read(ROOT / "notebooks" / "paper" / f"{name}.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)


@pytest.mark.parametrize("table", paper.TABLES)
def test_notebook_stores_every_count_as_text(table):
    stored = re.findall(r"\| (\d+)[†\\*]* \| \d+\s✓", stored_markdown(f"table{table}"))
    assert list(map(int, stored)) == [paper.published(run) for run in paper.TABLES[table]]


def test_an_altered_stored_count_fails_nbval(tmp_path):
    text = (ROOT / "notebooks" / "paper" / "report_bowl.ipynb").read_text(encoding="utf-8")
    assert text.count("| 160 |") == 1
    (tmp_path / "bowl.ipynb").write_text(text.replace("| 160 |", "| 161 |"), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "bowl.ipynb"],
        cwd=tmp_path,
        env={name: value for name, value in os.environ.items() if name != "MPLBACKEND"},
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert re.search(r"\b1 failed, \d+ passed", done.stdout)
    assert "mismatch 'text/markdown'" in done.stdout
