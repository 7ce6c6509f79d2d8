"""The article, notebooks/paper/report.ipynb: its numbers, its cross-references and its PDF.

nbval holds the experiments' stored outputs to their code. These tests hold the article to those.
"""

import re
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml

import diagnb
from tools.article import pdf, quotes

ROOT = Path(__file__).parents[2]
CELLS = nbformat.read(quotes.ARTICLE, 4).cells
TEXT = "\n\n".join(cell.source for cell in CELLS if cell.cell_type == "markdown")


def is_hidden(cell):
    folded = cell.metadata.get("jupyter", {}).get("source_hidden")
    return folded or "hide-input" in cell.metadata.get("tags", [])


def test_the_article_quotes_what_the_experiments_show():
    assert quotes.filled(TEXT) == TEXT, "run: python tools/article/renew.py"


def test_an_altered_number_or_table_is_put_right():
    right = quotes.NUMBER.search(TEXT)[0] + quotes.BLOCK.search(TEXT)[0]
    wrong = right.replace("176 of", "175 of").replace("64 of", "63 of")
    assert "175" in wrong and "63" in wrong
    assert quotes.filled(wrong) == right
    with pytest.raises(LookupError, match="'no such'"):
        quotes.filled('<span title="claims: no such">1</span>')


def test_no_result_is_typed_into_the_prose():
    """A digit is part of a quoted result, a formula or setting, a command, or a name."""
    prose = quotes.BLOCK.sub("", quotes.NUMBER.sub("", TEXT))
    for allowed in [
        r"(?s)```.*?```|`.*?`|\$\$.*?\$\$|\$.*?\$",
        r"\]\(.*?\)|\(2003\)|2ⁿ|10⁻⁷",
        r"(?m)^(#+ )?\d\.\d?",
        r"(Table|Figure|Problem|Section|Step|Theorem)s?\s+(R?\d+(\.\d)?(–|,\s|\sand\s)?)+",
    ]:
        prose = re.sub(allowed, "", prose)
    assert re.findall(r".{,30}\d.{,30}", prose) == []


@pytest.mark.parametrize(
    ("notebook", "key", "value"),
    [
        ("claims", "equal", "176 of 176"),
        ("claims", "located", "127 of 127"),
        ("claims", "less accurate", "20"),
        ("bowl", "answer", "(0.902326, 0.102773)"),
        ("bowl", "8, slope", "361"),
        ("stalls", "problems, r = 1.1", "7, 8, 11, 16"),
        ("stalls", "bisection, n = 2", "108 of 200"),
        ("stalls", "far, n = 2", "17"),
        ("stalls", "NDAL, over 0.1%", "77 of 400"),
        ("theory", "at least 2", "45"),
    ],
)
def test_the_experiments_find_what_a_separate_implementation_found(notebook, key, value):
    assert quotes.results(notebook)[key] == value


@pytest.mark.parametrize(
    ("notebook", "key", "pattern"),
    [
        ("bowl", "floors below the best value", "1"),
        ("stalls", "polish", r"0 of \d+"),
        ("stalls", "splitting, on the boundary", r"(\d+) of \1"),
        ("stalls", "warned of stalls", r"(\d+) of \1"),
        ("polish", "same start", r"(\d+) of \1"),
        ("rounding", "moved outside the runs at risk", r"\[\]"),
    ],
)
def test_what_the_prose_says_in_words(notebook, key, pattern):
    assert re.fullmatch(pattern, quotes.results(notebook)[key])


@pytest.mark.parametrize("kind", ["Table", "Figure"])
def test_captions_are_numbered_in_order(kind):
    """The PDF numbers them itself."""
    captions = list(map(int, re.findall(rf"(?m)^\*\*{kind} R(\d+)\.\*\*", TEXT)))
    assert captions == list(range(1, len(captions) + 1))
    assert set(map(int, re.findall(rf"{kind}s?\sR(\d+)", TEXT))) == set(captions)


def test_every_section_and_work_that_is_cited_exists():
    sections = re.findall(r"(?m)^#+ (\d(?:\.\d)?)", TEXT)
    assert set(re.findall(r"Sections?\s(\d(?:\.\d)?)", TEXT)) <= set(sections)
    works = re.findall(r"@\w+\{(\w+),", quotes.BIBLIOGRAPHY.read_text(encoding="utf-8"))
    assert set(re.findall(r'#References "(\w+)"', TEXT)) == set(works)


def test_the_papers_notebooks_hide_little_code():
    cells = [
        c for path in quotes.ARTICLE.parent.glob("*.ipynb") for c in nbformat.read(path, 4).cells
    ]
    assert sum(len(cell.source.splitlines()) for cell in cells if is_hidden(cell)) <= 400
    assert all(
        len(c.source.splitlines()) <= 35
        for c in cells
        if c.cell_type == "code" and not is_hidden(c)
    )


def test_each_picture_has_a_description():
    shown = [(c, o.get("data", {})) for c in CELLS for o in c.get("outputs", [])]
    pictures = [cell for cell, data in shown if "image/png" in data]
    assert len(pictures) == len(re.findall(r"\*\*Figure R", TEXT))
    assert all(cell.metadata.mystnb.image.alt for cell in pictures)


def test_the_pdf_is_made_from_todays_article():
    assert pdf.digest().encode() in pdf.PDF.read_bytes(), "run `make article`"


def test_the_pdfs_script_says_how_to_get_its_programs(monkeypatch, capsys):
    monkeypatch.setattr(pdf.shutil, "which", lambda program: None)
    assert pdf.main() == 1
    assert "-c conda-forge pandoc typst" in capsys.readouterr().err


def test_the_citation_agrees_with_the_package_and_the_article():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert (citation["version"], citation["license"]) == (diagnb.__version__, project["license"])
    (paper,) = citation["references"]
    assert "({year}). *{title}*. {journal}, {volume}, {start}–{end}".format(**paper) in TEXT
