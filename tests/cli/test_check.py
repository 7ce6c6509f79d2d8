"""paper_check.py, and proof that it can fail. `make test` runs it on all 176 counts."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from diagnb import paper
from diagnb._cli import check as _check
from diagnb._cli import main
from diagnb.paper import _compute
from diagnb.paper._tables import to_csv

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


def test_an_altered_published_count_fails(tmp_path):
    shutil.copytree(ROOT / "diagnb", tmp_path / "diagnb")
    shutil.copy(ROOT / "paper_check.py", tmp_path)
    csv = tmp_path / "diagnb" / "paper" / "published_counts.csv"
    csv.write_text(csv.read_text().replace(",8582\n", ",8584\n"))
    script = """
import runpy
from diagnb._cli import check
check.RUNS = [run for run in check.RUNS if (run.eps, run.estimate) == (1e-4, "local")]
runpy.run_path("paper_check.py", run_name="__main__")
"""
    done = subprocess.run(
        [sys.executable, "-c", script, "--table", "5", "--jobs", "2"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "r=1.3, eps=0.0001, local + bisection: 8582, published 8584 (-2)" in done.stdout
    assert "3 of 4 counts" in done.stdout


def test_a_subset_says_what_it_covers(check):
    status, out = check({run: PUBLISHED[run] for run in paper.TABLES[4][:6]})
    assert status == 0
    assert "cover 6 of the 176" in out
    assert "average" not in out
    assert check({cell(4, 17, "local", "2n"): 4825}, "--table", "2")[0] == 2


def test_tolerance_is_asked_for_and_named(check):
    counts = PUBLISHED | {cell(2, 12, "global", "bisection"): 206}  # 3 % above 200
    assert check(counts)[0] == check(counts, "--tolerance", "0.029")[0] == 1
    status, out = check(counts, "--tolerance", "0.03")
    assert status == 0
    assert "Within tolerance: Table 2, Problem 12" in out
    assert "175 of 176" in out
    assert "tolerance of 0.03" in out


@pytest.mark.parametrize(
    "arguments",
    ["--table 1", "--jobs 0", "--tolerance -1", "--tolerance nan", "--tolerance 3", "--results"],
)
def test_wrong_usage(arguments):
    with pytest.raises(SystemExit) as caught:
        main(["check", *arguments.split()])
    assert caught.value.code == 2


def test_unreadable_results(tmp_path, capsys):
    assert main(["check", "--results", str(tmp_path / "nothing.csv")]) == 2
    assert "nothing.csv" in capsys.readouterr().err


def test_a_bug_in_a_run_comes_with_its_traceback(monkeypatch):
    monkeypatch.setattr(_check, "RUNS", [cell(2, k, "local", "2n") for k in (11, 12)])
    monkeypatch.setattr(_compute, "f11", None)
    with pytest.raises(TypeError, match="not callable") as caught:
        main(["check", "--jobs", "1"])
    assert "evaluate" in [entry.name for entry in caught.traceback]
    assert any("Table 2, Problem 11" in note for note in caught.value.__notes__)
