"""What the verdict says, and that no count can depend on a published one."""

import ast
import re
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from diagnb import paper
from diagnb._cli import main
from diagnb.paper import _published
from diagnb.paper._tables import to_csv
from diagnb.paper._verdict import average

ROOT = Path(__file__).parents[2]
PUBLISHED = {run: paper.published(run) for run in paper.RUNS}


def cell(table, problem, *method):
    return next(r for r in paper.TABLES[table] if (r.problem, r.method) == (problem, method))


@pytest.fixture
def check(tmp_path, capsys):
    def run(counts, *options):
        path = tmp_path / "mine.csv"
        path.write_text(to_csv(counts), encoding="utf-8")
        return main(["check", "--results", str(path), *options]), capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("values", "key", "altered", "message"),
    [
        (_published.CAPTIONS, 4, 1287, "Figure 4: 1286 trials, published 1287"),
        (_published.AVERAGES, 4, ("1", "2", "3", "4"), "average 6782.67, published 4"),
        (_published.AVERAGES, 2, ("7041.35", *_published.AVERAGES[2][1:]), "published 7041.35"),
    ],
)
def test_an_altered_caption_or_average_fails(values, key, altered, message, check, monkeypatch):
    monkeypatch.setitem(values, key, altered)
    status, out = check(PUBLISHED)
    assert status == 1
    assert message in out


def test_the_misprint_is_the_papers_own(check):
    column = [PUBLISHED[run] for run in paper.TABLES[2] if run.method == ("global", "2n")]
    assert {(2, "7041.36"): average(column)} == _published.MISPRINTS
    status, out = check(PUBLISHED)
    assert status == 0
    for words in ("176 of 176", "fitted pi", "11 of 12 averages", "misprint", "4 of 4 captions"):
        assert words in out


@pytest.mark.parametrize(("problem", "points_to_report"), [(14, True), (11, True), (13, False)])
def test_a_touchy_cell_still_fails_and_points_to_the_report(problem, points_to_report, check):
    run = cell(2, problem, "local", "2n")
    status, out = check({run: PUBLISHED[run] + 5})
    assert status == 1
    assert ("report_rounding.ipynb" in out) == points_to_report


@pytest.mark.parametrize(
    ("problem", "partition", "hint"),
    [(14, "2n", "ties"), (19, "bisection", "ties"), (11, "2n", "true pi")],
)
def test_one_touchy_count_among_others_brings_its_hint(problem, partition, hint):
    runs = cell(4 if problem > 16 else 2, problem, "local", partition), cell(2, 1, "local", "2n")
    verdict = str(paper.judge({run: PUBLISHED[run] + 2 for run in runs}))
    assert hint in verdict and ("fitted" in verdict) == (problem == 11)


@pytest.mark.parametrize(("more", "ok"), [(643, True), (-643, True), (644, False), (-644, False)])
def test_the_tolerance_is_a_share_of_the_published_value_and_includes_its_ends(more, ok):
    run = paper.FIGURES[4]
    counts = {run: 1286 + more}
    verdict = paper.judge(counts, tolerance=0.5)
    assert verdict.ok is paper.judge({}, counts, tolerance=0.5).ok is ok
    word = "Within tolerance" if ok else "DIFFERS"
    assert verdict.lines[0] == f"{word}: {run}: {1286 + more}, published 1286 ({more:+d})"
    assert ("decided no count" in str(verdict)) != ok
    assert not paper.judge({run: 1287}).ok


def numbers(verdict):
    """The numbers in each line of a verdict."""
    return [re.findall(r"(?<![\w.])-?\d+(?:\.\d+)?(?!n)", line) for line in verdict.lines]


def test_the_tallies_of_counts_and_averages():
    run = cell(4, 20, "local", "2n")
    counts = {run: PUBLISHED[run] for run in paper.TABLES[4] + paper.TABLES[5]}
    counts |= {run: PUBLISHED[run] + 6, replace(run, table=9, r=9): 5}
    verdict = paper.judge(counts, tolerance=0.1)
    assert verdict.ok
    assert numbers(verdict)[1:] == [
        ["4", "23", "24", "1"],  # Table 4: 23 of 24 are equal, and 1 is within the tolerance
        ["5", "24", "24"],
        ["3", "4", "1"],  # the averages
        ["1"],  # not judged
        ["0.1", "1"],  # the tolerance, and the counts that needed it
        ["47", "48", "1"],
    ]
    assert numbers(paper.judge({run: PUBLISHED[run]})) == [["1", "1"]]


def test_the_tally_of_captions():
    first, second, other = paper.FIGURES[1], paper.FIGURES[2], paper.RUNS[0]
    captions = {first: PUBLISHED[first], second: PUBLISHED[second] + 1, other: 5}
    assert numbers(paper.judge({}, captions, 0.1))[:2] == [["1", "2", "1"], ["1"]]


def test_code_that_computes_a_count_imports_no_published_value():
    seen, waiting = set(), ["diagnb.paper._compute"]
    while waiting:
        seen.add(name := waiting.pop())
        for node in ast.walk(ast.parse(Path(sys.modules[name].__file__).read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("diagnb"):
                names = {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
                waiting += (names & set(sys.modules)) - seen
    assert "diagnb.ndal.formulas" in seen
    assert "diagnb.paper._published" not in seen
