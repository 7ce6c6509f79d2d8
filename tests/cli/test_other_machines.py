"""A rerun does not depend on whose machine it is, nor on where the checkout lies."""

import _thread
import argparse
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import threading
import venv
import zipfile
from pathlib import Path

import nbformat
import pytest

from diagnb._cli import batch, main
from diagnb._cli.runner import NotebookFailed, run_notebook
from diagnb._output.files import KERNELSPEC, write_together

ROOT = Path(__file__).parents[2]
WHICH_DIAGNB = "import sys, diagnb._cli as c; print(c.__file__); sys.exit(c.main())"
FIGURE = ["-c", WHICH_DIAGNB, "reproduce", "--only", "figure4"]
CLEAN = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "MAKE", "VENV"))}


def python(*arguments, cwd=ROOT, env=None):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def notebook(path, source):
    cells = [nbformat.v4.new_code_cell(text) for text in ("out = None", source)]
    cells[0].metadata.tags = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": KERNELSPEC}), path)
    return path


@pytest.fixture
def opinionated(tmp_path):
    """The environment of a user with settings of their own for everything."""
    rc = "font.size: 18\ntext.usetex: True\nfont.family: No Such Font\nfigure.dpi: 144\n"
    agg = "import matplotlib; matplotlib.use('Agg'); print('Hello')"
    settings = {
        ".config/matplotlib/matplotlibrc": rc,
        ".config/matplotlib/stylelib/mine.mplstyle": "no.such.key: 1",
        ".ipython/profile_default/startup/agg.py": agg,
        ".ipython/profile_default/ipython_config.py": "c.InlineBackend.figure_formats = ['svg']",
        "startup.py": agg,
        "rc": rc,
        "jupyter/kernels/python3/kernel.json": json.dumps(KERNELSPEC | {"argv": ["no-python"]}),
    }
    home, scratch = tmp_path / "home", tmp_path / "{tmp} 🙂"
    scratch.mkdir()
    for name, text in settings.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    paths = {
        "HOME": "",
        "MATPLOTLIBRC": "rc",
        "PYTHONSTARTUP": "startup.py",
        "JUPYTER_PATH": "jupyter",
    }
    env = CLEAN | {name: str(home / path) for name, path in paths.items()}
    return env | {"MPLBACKEND": "Agg", "TMPDIR": str(scratch), "PYTHONWARNINGS": "always"}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The folder into which the wheel is unpacked."""
    folder = tmp_path_factory.mktemp("wheel")
    built = python("-m", "hatchling", "build", "-t", "wheel", "-d", folder)
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        archive.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_the_package_and_the_notebooks(wheel):
    shipped = {path.relative_to(wheel / "diagnb") for path in wheel.rglob("*.ipynb")}
    assert shipped == {path.relative_to(ROOT) for path in ROOT.glob("notebooks/*/*.ipynb")}
    kinds = (".py", ".typed", ".csv", ".json", ".md", ".toml")
    own = [path.relative_to(ROOT) for path in ROOT.glob("diagnb/**/*") if path.suffix in kinds]
    assert [path for path in own if not (wheel / path).is_file()] == []


def test_everyone_gets_the_same_bytes(opinionated, wheel, tmp_path):
    """One user has the checkout and settings. The other has the wheel, and no home."""
    (tmp_path / "file").touch()  # not even root can write below a file
    (empty := tmp_path / "empty").mkdir()
    homeless = CLEAN | {"HOME": str(tmp_path / "file" / "home"), "PYTHONPATH": str(wheel)}
    runs = {
        ROOT: python(*FIGURE, "--out", tmp_path / "{own}", env=opinionated),
        wheel: python(*FIGURE, cwd=empty, env=homeless),
    }
    for source, done in runs.items():
        assert (done.returncode, "1 of 1 captions" in done.stdout) == (0, True), done.stderr
        assert done.stdout.startswith(str(source))
    written = files(empty / "figures")
    assert b"image/png" in written[Path("notebooks/figures.ipynb")]
    assert {"README.md", "figure4.png", "figure4.pdf"} < set(map(str, written))
    assert written == files(tmp_path / "{own}")


def test_nbval_passes_for_everyone(opinionated):
    nbval = ["--nbval", "--nbval-current-env", "notebooks/lessons/1_cones.ipynb"]
    done = python("-m", "pytest", "-p", "no:cacheprovider", *nbval, env=opinionated)
    assert done.returncode == 0, done.stdout


def test_papermill_may_inject_its_paths(tmp_path):
    source = ROOT / "notebooks" / "paper" / "table1.ipynb"
    paths = {"PAPERMILL_INPUT_PATH": str(source), "PAPERMILL_OUTPUT_PATH": "t.ipynb"}
    parameters = paths | {"problems": 18, "out": str(tmp_path)}  # as --inject-paths gives them
    run_notebook(source, tmp_path / "t.ipynb", parameters)
    cells = nbformat.read(tmp_path / "t.ipynb", 4).cells
    assert all(cell.execution_count for cell in cells if cell.cell_type == "code")
    stored = (ROOT / "figures" / "table1.csv").read_bytes().splitlines()
    assert (tmp_path / "table1.csv").read_bytes().splitlines() == [stored[0], stored[18]]


@pytest.fixture
def copy(tmp_path):
    """A copy of the checkout, with another Step 4."""
    copy = tmp_path / "my copy"
    for name in ("diagnb", "notebooks"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Makefile", "paper_check.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, copy)
    method = copy / "diagnb" / "ndal" / "method.py"
    method.write_bytes(method.read_bytes().replace(b"return (4 + ", b"return (5 + "))
    return copy


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_a_copied_or_renamed_checkout_runs_its_own_code(copy):
    # Its .venv was made elsewhere, links to the original's diagnb, and has no script that works.
    made = copy.parent / "elsewhere"
    venv.create(made, symlinks=True)
    (packages,) = made.glob("lib/*/site-packages")
    (packages / "original.pth").write_text(f"{ROOT}\n{sysconfig.get_path('purelib')}\n")
    (made / ".base").touch()
    made.rename(copy / ".venv")
    command = ["make", "reproduce", "OPTIONS=--only figure4"]
    done = subprocess.run(command, cwd=copy, env=CLEAN, capture_output=True, text=True)
    assert "DIFFERS: Figure 4" in done.stdout, done.stderr
    assert done.returncode != 0


def test_the_originals_command_warns_in_a_changed_copy(copy, monkeypatch, capsys):
    for folder, warns in ((copy / "notebooks", True), (ROOT, False), (copy.parent, False)):
        monkeypatch.chdir(folder)
        main(["check", "--results", str(ROOT / "figures" / "table5.csv")])
        assert ("python -m diagnb" in capsys.readouterr().err) == warns


def test_jobs_are_one_for_each_core_that_the_job_may_use(monkeypatch):
    # As in a container, whose quota leaves all of the host's cores in sight.
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    batch.add_jobs_argument(parser := argparse.ArgumentParser())
    assert parser.parse_args([]).jobs == 1


def test_ctrl_c_needs_no_signal_to_break_the_wait(tmp_path, monkeypatch):
    # As on Windows, interrupt_main sets a flag, and wakes no wait that has no timeout.
    def endless(source, parameters, out, stop):
        threading.Timer(0.3, _thread.interrupt_main).start()
        return "interrupted" if stop.wait(60) else "never told to stop"

    monkeypatch.setattr(batch, "_run_one", endless)
    assert batch.run_notebooks({tmp_path: {}}, tmp_path, 1) == {tmp_path: "interrupted"}


def test_a_kernel_that_dies_is_a_failure(tmp_path):
    source = notebook(tmp_path / "dies.ipynb", "import os; os._exit(1)")
    with pytest.raises(NotebookFailed, match="Kernel died"):
        run_notebook(source, tmp_path / "out.ipynb")


def test_a_kernel_that_does_not_start_shows_the_cause(tmp_path, monkeypatch):
    (tmp_path / "ipykernel_launcher.py").write_text("raise ImportError('zmq is broken')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(NotebookFailed, match="ImportError: zmq is broken"):
        run_notebook(notebook(tmp_path / "in.ipynb", "1"), tmp_path / "out.ipynb")


@pytest.fixture
def excel(monkeypatch):
    """As on Windows, b.csv is open in a spreadsheet, and can be neither moved nor replaced."""
    replace = Path.replace

    def locked(source, target):
        if "b.csv" in (source.name, target.name):
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)


def test_an_open_file_leaves_old_and_new_unmixed(tmp_path, excel):
    out, names = tmp_path / "out", ["a.tex", "ab.new", "b.csv", "c.tex"]
    code = f"from pathlib import Path\nfor name in {names}: Path(out, name).write_text('new')"
    source = notebook(tmp_path / "table.ipynb", code)
    out.mkdir()
    for name in ("a.tex", "b.csv", "c.tex"):
        (out / name).write_text("old")
    before = files(out)
    (reason,) = batch.run_notebooks({source: {}}, out, 1).values()
    assert "b.csv" in reason
    assert "close it" in reason
    (out / "notebooks" / "table.failed.ipynb").unlink()  # what was computed is kept there
    assert files(out) == before


def test_files_written_together_leave_nothing_else(tmp_path):
    (tmp_path / "a").write_text("old")
    write_together({tmp_path / "a": b"new", tmp_path / "b": b"new"})
    assert files(tmp_path) == {Path("a"): b"new", Path("b"): b"new"}
