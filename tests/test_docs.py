import doctest
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("page", ["README.md", "docs/your-function.md"])
def test_examples_print_what_the_page_shows(page, monkeypatch):
    module = types.ModuleType("page")  # pickle looks the page's functions up in it
    monkeypatch.setitem(sys.modules, "page", module)
    text = (ROOT / page).read_text(encoding="utf-8").replace("\n```\n", "\n\n")
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    examples.globs = vars(module)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed
