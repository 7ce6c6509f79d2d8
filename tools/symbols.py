"""Write notebooks/lessons/symbols.ipynb from docs/symbols.md, which is its one source.

A class that has only the notebooks needs the page as a notebook.
"""

import json
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE, NOTEBOOK = ROOT / "docs" / "symbols.md", ROOT / "notebooks" / "lessons" / "symbols.ipynb"


def notebook_text() -> str:
    source = PAGE.read_text(encoding="utf-8").strip().splitlines(keepends=True)
    cell = {"cell_type": "markdown", "id": "cell-0", "metadata": {}, "source": source}
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    notebook = {"cells": [cell], "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    NOTEBOOK.write_text(notebook_text(), encoding="utf-8", newline="\n")
