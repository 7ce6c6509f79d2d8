"""`diagnb reproduce`, its parameters, and the files that it writes."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest
from papermill.translators import PythonTranslator

from diagnb import paper
from diagnb._cli import main
from diagnb._cli.batch import run_notebooks
from diagnb._cli.reproduce import OUTPUTS, _plan
from diagnb._cli.runner import declared_parameters
from diagnb._output.files import KERNELSPEC
from diagnb.paper._gallery import stored_counts

ROOT = Path(__file__).parents[2]


def files(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


def notebook(path, *sources):
    cells = [nbformat.v4.new_code_cell(source) for source in ("out = None", *sources)]
    cells[0].metadata.tags = ["parameters"]
    metadata = {"kernelspec": KERNELSPEC}
    path.parent.mkdir(exist_ok=True)
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), path)
    return path


def test_changed_parameters_go_to_another_folder_and_are_not_judged(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    changes = ["-p", "problems", "[12, 13]", "-p", "r", "[1.3, 2]", "-p", "eps", "1e-2"]
    assert main(["reproduce", "--only", "table2", *changes]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["figures-custom"]
    out = capsys.readouterr().out
    assert "8 of 8 counts" in out  # those with r = 1.3 are in Table 3
    assert "published counterpart: 8 counts" in out
    assert len(stored_counts(tmp_path / "figures-custom", "table2")) == 16
    page = (tmp_path / "figures-custom" / "README.md").read_text(encoding="utf-8")
    assert page.count("(not published)") == 8


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("epz", "0.1", "Did you mean 'eps'"),
        ("r", "0.9", "r must be"),
        ("problems", "21", "1 to 20"),
        ("problem", "21", "1 to 20"),
        ("problems", "{[1]}", "problems must be"),
        ("n", "13", "at most 12"),
        ("all_cells", "maybe", "True or False"),
    ],
)
def test_bad_parameter_is_refused_before_anything_runs(name, value, message, tmp_path, capsys):
    assert main(["reproduce", "--out", str(tmp_path), "-p", name, value]) == 2
    assert message in capsys.readouterr().err
    assert not files(tmp_path)


def test_plain_papermill_refuses_a_misspelt_parameter():
    cell = PythonTranslator.codify({"epz": 0.1})  # what papermill injects
    with pytest.raises(ValueError, match="Unknown parameter 'epz'. Did you mean 'eps'"):
        paper.check_names({"In": ["", cell]}, "problems r C eps xi out")


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/paper/*.ipynb")), ids=lambda p: p.stem)
def test_every_notebook_checks_the_names_of_its_parameters(path):
    code = "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code")
    checked = re.findall(r'paper.check_names\(globals\(\), "(.*)"\)', code)
    assert " ".join(checked).split() == declared_parameters(path)


def test_the_experiments_run_on_request_only():
    assert {path.stem for path in _plan(None, {"full": "True"})} == {"report"}
    everything = {path.stem for path in _plan(list(OUTPUTS), {})}
    assert everything == {path.stem for path in ROOT.glob("notebooks/paper/*.ipynb")}
    assert "report_stalls" not in {path.stem for path in _plan(None, {})}


def test_flags_as_the_command_line_passes_them():
    assert [paper.flag("f", value) for value in ("True", "false", True)] == [True, False, True]
    with pytest.raises(ValueError, match="all_cells must be True or False, not 'maybe'"):
        paper.flag("all_cells", "maybe")


def test_a_failed_notebook_is_named_and_writes_nothing(tmp_path):
    write = "from pathlib import Path; Path(out, {!r}).write_text('new')"
    good = notebook(tmp_path / "good.ipynb", write.format("good.txt"))
    bad = notebook(tmp_path / "bad.ipynb", write.format("old.txt"), "1 / 0")
    out = tmp_path / "out"
    out.mkdir()
    (out / "old.txt").write_text("old")
    assert run_notebooks({bad: {}, good: {}}, out, 2) == {
        bad: "ZeroDivisionError: division by zero"
    }
    assert set(files(out)) == {
        "good.txt",
        "old.txt",
        "notebooks/good.ipynb",
        "notebooks/bad.failed.ipynb",
    }
    assert (out / "old.txt").read_text() == "old"


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_an_interrupted_run_says_so_and_leaves_nothing_behind(tmp_path):
    started = tmp_path / "pid"
    notebook(
        tmp_path / "paper" / "table4.ipynb",
        f"import os, time; open(out + '/table4.csv', 'w').write('half')\n"
        f"with open({str(started)!r}, 'w') as file: file.write(str(os.getpid()))\ntime.sleep(600)",
    )
    code = (
        "import pathlib, sys; from diagnb import _cli; from diagnb._cli import runner; "
        "runner.notebook_folder = pathlib.Path.cwd; "
        "sys.exit(_cli.main(['reproduce', '--only', 'table4']))"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as run:
        while not (started.exists() and started.read_text()) and run.poll() is None:
            time.sleep(0.1)
        kernel = psutil.Process(int(started.read_text()))
        run.send_signal(signal.SIGINT)
        assert "FAILED: table4.ipynb: interrupted" in run.communicate()[1]
    assert run.returncode == 1
    assert set(files(tmp_path / "figures")) == {"README.md"}
    _, alive = psutil.wait_procs([kernel], timeout=5)
    assert all(process.status() == psutil.STATUS_ZOMBIE for process in alive)
