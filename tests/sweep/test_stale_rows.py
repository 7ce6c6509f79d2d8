"""A stored row is used again if, and only if, nothing that it hangs on has changed."""

import json
import os
import subprocess
import sys
import types
from functools import partial, partialmethod

import numpy as np
import pytest

from diagnb import minimize, problem, sweep
from diagnb._sweep.job import Job

quiet = partial(sweep, progress=False)
UNIT = [(0, 1)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep.jsonl"


def made(path):
    return path.read_text(encoding="utf-8").count('"probes"')


def notebook(source, c):
    """The names of a notebook with this source, in which @ stands for the number to be edited."""
    names = {"__name__": "__main__", "np": np, "partial": partial, "minimize": minimize}
    exec(source.replace("@", repr(c)), names)
    return names


@pytest.mark.parametrize(
    "source",
    [
        "def f(x): return abs(x[0] - @)",
        "def f(x, c=@): return abs(x[0] - c)",
        "f = (lambda c: lambda x: abs(x[0] - c))(@)",
        "f = partial(lambda c, x: abs(x[0] - c), @)",
        "f = np.vectorize(lambda x: abs(x - @))",
        "A = np.full(5000, @)\ndef f(x): return abs(x[0] - A[2500])",
        "def g(): return @\ndef f(x): return abs(x[0] - g())",
        "class M:\n def __init__(s): s.c = @\ndef f(x): return abs(x[0] - M().c)",
        "class M:\n def __getitem__(s, i): return @\ndef f(x): return abs(x[0] - M()[0])",
        "class F:\n k = 0\n def __call__(s, x): s.k += 1; return abs(x[0] - @)\nf = F()",
        "S = dict(c=@, k=0)\ndef f(x): S['k'] += 1; return abs(x[0] - S['c'])",
        "L = [@]\ndef f(x): L.append(x); return abs(x[0] - L[0])",
        "C = @\ndef f(x): return abs(x[0] - globals()['C'])",
        "C = @\ndef f(x): return eval('abs(x[0] - C)')",
        "def f(x): return abs(x[0] - f.c)\nf.c = @",
        "k = 0\ndef f(x):\n global k; k += 1\n return abs(x[0] - @)",
        "def f(x): return min(abs(x[0] - @), 0.001)",  # flat wherever it is tried
        "def f(x): return abs(x[0] - 0.5) + @ * (abs(x[0] - 0.5) < 0.01)",  # at the best point only
        "def f(x): return abs(x[0] - 0.1) - @ * (x[0] > 0.75)",  # far from it only
    ],
)
def test_an_edit_of_the_function_is_seen_and_so_is_its_undoing(path, source):
    first = notebook(source, 0.002)["f"]
    for f in [first, notebook(source, 0.001)["f"], first, notebook(source, 0.002)["f"]]:
        assert quiet([(f, UNIT, "f")], checkpoint=path) == quiet([(f, UNIT, "f")])
    assert made(path) == 2


def test_changes_on_disk_in_the_environment_and_in_an_imported_module_are_seen(
    path, tmp_path, monkeypatch
):
    def f(x):
        import my_model

        return abs(x[0] - my_model.c - float(data.read_text()) - float(os.environ["SHIFT"]))

    data = tmp_path / "data.txt"
    for in_module, on_disk, shift in [(0, 0, 0), (0.2, 0, 0), (0.2, 0.2, 0), (0.2, 0.2, 0.2)]:
        monkeypatch.setitem(sys.modules, "my_model", types.SimpleNamespace(c=in_module))
        monkeypatch.setenv("SHIFT", str(shift))
        data.write_text(str(on_disk))
        (row,) = quiet([(f, UNIT)], checkpoint=path)
        assert row["x"] == pytest.approx([in_module + on_disk + shift], abs=0.02)


def test_an_edit_that_changes_no_value_costs_nothing(path):
    quiet([(lambda x: 2 * x[0], UNIT)], checkpoint=path)
    quiet([(lambda point: point[0] + point[0], UNIT)], checkpoint=path)
    assert made(path) == 1


@pytest.mark.parametrize(
    "source",
    [
        "def run(p): return {'c': @}",
        "def run(p, c=@): return {'c': c}",
        "def run(p, *, c=@): return {'c': c}",
        "C = @\ndef run(p): return {'c': [C for _ in 'a']}",
        "def g(k): return g(k - 1) if k else @\ndef run(p): return {'c': g(2)}",
        "G = [lambda: C]\nC = @\ndef run(p): return {'c': G[0]()}",
        "run = (lambda c: lambda p: {'c': c})(@)",
        "run = partial(lambda log, p: log.append(p) or {'c': @}, [])",
        "class M:\n def __init__(s): s.c = @\ndef run(p): return {'c': M().c}",
        "class M:\n c = property(lambda s: @)\nm = M()\ndef run(p): return {'c': m.c}",
        "class R:\n k = 0\n def go(s, p): s.k += 1; return {'c': s.c}\n"
        "r = R(); r.c, r.k = @, 0; run = r.go",
        "S = dict(c=@, k=0)\ndef run(p): S['k'] += 1; return {'c': S['c']}",
        "S = dict(c=@); L = []\ndef run(p): L.append(S); return {'c': S['c']}",
        "S = {'c': 1} if @ > 0.5 else {}\ndef run(p): return {'c': S.get('c')}",
        "S = {k / 2: @ for k in range(500)}\ndef run(p): return {'c': S[0]}",
        "A = np.full(5000, 1.0); A[2500] = @\ndef run(p): return {'c': A.sum()}",
        "import functools\ng = functools.cache(lambda: @)\ndef run(p): return {'c': g()}",
        "m = type(np)('mine'); m.C = @\ndef run(p): return {'c': m.C}",
        "import threading\nK = threading.Lock()\ndef run(p): return {'c': K.locked() + @}",
    ],
)
def test_an_edit_of_run_is_seen_and_so_is_its_undoing(path, source):
    first = notebook(source, 0.2)["run"]
    for run in [first, notebook(source, 0.7)["run"], first, notebook(source, 0.2)["run"]]:
        assert quiet(problem(12), run=run, checkpoint=path) == quiet(problem(12), run=run)
    assert made(path) == 2


@pytest.mark.parametrize(
    "source",
    [
        "f = lambda x, c: abs(x[0] - c); options = {'args': [(@,)]}",
        "f = lambda x, c: abs(x[0] - c); options = {'args': @}",
        "f = lambda x, c: abs(x[0] - c - @); options = {'args': 0.1}",
        "f = lambda x, d: abs(x[0] - d[0, 1]); options = {'args': [({(0, 1): @, 'a': 0},)]}",
        "f = lambda x, g: abs(x[0] - g()); options = {'args': [(lambda: @,)]}",
        "def f(x): return abs(x[0] - 0.3)\ndef stop(result):\n"
        " if result.nit > 5 * @: raise StopIteration\noptions = {'callback': stop}",
        "import diagnb\nf = lambda x: abs(x[0] - 0.3)\nclass M(diagnb.ndal.Method):\n"
        " def new_point(s, c): return (c.a[0] + @ * (c.b[0] - c.a[0]),)\noptions = {'method': M}",
        # Only `run` knows how to call this one, so that every probe raises.
        "f = lambda x, c: abs(x[0] - c - @)\ndef run(p): return minimize(p, p.bounds, args=0.1)",
        "f = lambda x: np.array([x[0], @])\ndef run(p): return {'c': p([0.0])}",
    ],
)
def test_an_edit_of_an_option_or_of_a_function_with_more_arguments_is_seen(path, source):
    rows = []
    for c in (0.2, 0.7, 0.2):
        names = notebook(source, c)
        call = partial(
            quiet, [(names["f"], UNIT)], **{k: names[k] for k in names.keys() & {"options", "run"}}
        )
        rows += [(row["error"], row.get("x"), row.get("c")) for row in call(checkpoint=path)]
        assert rows[-1:] == [(None, row.get("x"), row.get("c")) for row in call()]
    assert rows[0] != rows[1] and made(path) == 2


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are no function before 3.14")
def test_a_row_whose_digests_count_a_classs_annotations_is_still_used(path, monkeypatch):
    run = notebook("class M:\n c: float = @\ndef run(p): return {'c': M.c}", 1)["run"]
    with monkeypatch.context() as patch:  # as diagnb 1.1 stored it
        patch.setattr(Job, "contents", partialmethod(Job.contents, annotations=True))
        quiet(problem(12), run=run, checkpoint=path)
    quiet(problem(12), run=run, checkpoint=path)
    assert "__annotate_func__" in path.read_text(encoding="utf-8") and made(path) == 1


def test_an_attribute_of_the_problem_that_run_reads_is_seen(path):
    def f(x):
        return x[0]

    f.name, f.bounds = "f", UNIT
    for f.f_min in (0, 1):
        (row,) = quiet([f], run=lambda p: {"target": p.f_min}, checkpoint=path)
        assert row["target"] == f.f_min


def test_an_unchanged_sweep_goes_on_in_another_process(tmp_path):
    script = """
import dataclasses, enum, logging, time, diagnb
from scipy.stats import norm
LOG, PRIOR, TAGS, CALLS = logging.getLogger("mine"), norm(0, 2), {"a", "b", "c"}, []
Mode = enum.Enum("Mode", "fast slow")
@dataclasses.dataclass
class Setup:
    mode: Mode = Mode.fast
def f(x): return -norm.pdf(x[0], 0.3)
def run(p, dist):
    print("made"); LOG.debug("%s", (TAGS, Setup())); CALLS.append(p)
    return {"c": norm.cdf(1) + PRIOR.mean() + dist.mean(), "time": time.time()}
options = {"dist": [norm(0), norm(1)]}
for more in [{}, {"options": options, "run": run}]:
    print([(r.get("c"), r["error"]) for r in diagnb.sweep((f, [(0, 1)]), checkpoint="c", **more)])
"""
    start = partial(
        subprocess.check_output, [sys.executable, "-c", script], cwd=tmp_path, text=True
    )
    first, second = start(), start()
    assert first.count("made\n") == 2 and second == first.replace("made\n", "")
    assert made(tmp_path / "c") == 3


def test_functions_of_one_name_may_change_places(path):
    problems = [(lambda x, c=c: abs(x[0] - c), UNIT) for c in (0.2, 0.5, 0.7)]
    quiet(problems[1:], checkpoint=path)
    assert quiet(problems, checkpoint=path) == quiet(problems) and made(path) == 3


def test_what_checking_costs(path):
    calls = []
    call = partial(quiet, [(lambda x: calls.append(x) or abs(x[0] - 0.3), UNIT)], {"r": [2, 3, 4]})

    def cost(**more):
        calls.clear()
        return call(**more), len(calls)

    rows, trials = cost()
    assert trials == sum(row["nfev"] for row in rows)
    assert cost(checkpoint=path) == (rows, trials + 5 * 3)
    assert cost(checkpoint=path) == (rows, 4 + len({tuple(row["x"]) for row in rows}))
    assert cost(checkpoint=path, reuse="always") == (rows, 0)


@pytest.mark.parametrize("bad", [lambda: np.nan, lambda: 1 / 0, sys.exit, lambda: None])
def test_a_function_that_fails_at_a_probe_keeps_its_row(path, bad):
    def f(x):
        return bad() if 0.25 < x[0] < 1 else x[0]

    call = partial(quiet, [(f, UNIT)], run=lambda p: {"end": p([1.0])}, checkpoint=path)
    assert call()[0]["end"] == call()[0]["end"] == 1 and made(path) == 1
    bad = float  # mended
    call()
    assert made(path) == 2


def test_the_function_is_tried_inside_its_box_only(path):
    tried = []
    box = [(0.1, 0.1), (-1e307, 1e307)]
    call = partial(quiet, (tried.append, box), run=lambda p: {"x": [0.1, 2e307]}, checkpoint=path)
    assert call()[0]["error"] is None
    assert len(tried) == 4 and all(x[0] == 0.1 and abs(x[1]) <= 1e307 for x in tried)


def test_a_noisy_function_is_made_again_with_a_word_on_how_to_keep_its_rows(path, capsys):
    call = partial(quiet, [(lambda x: x[0] + np.random.random() / 1e9, UNIT, "f")], checkpoint=path)
    first, second = call(), call()
    assert first != second and call(reuse="always") == second
    (said,) = capsys.readouterr().err.splitlines()
    assert "f gives other values" in said and "reuse='always'" in said


def test_the_value_that_differs_is_named(path, capsys):
    for c in (1, 2):
        run = notebook("BUDGET = @\ndef run(p): return {'c': BUDGET}", c)["run"]
        quiet(problem(12), run=run, checkpoint=path)
    assert "__main__.BUDGET differs" in capsys.readouterr().err


def test_always_keeps_other_bounds_and_another_run_apart(path):
    def other(p):
        return {"c": 1}

    for box, more in [(UNIT, {}), ([(1, 2)], {}), (UNIT, {"run": other})]:
        call = partial(quiet, [(sum, box)], **more)
        assert call(checkpoint=path, reuse="always") == call()


def test_never_withdraws_the_old_rows_even_if_it_is_interrupted(path, tmp_path):
    def run(p, k):  # what this reads from disk is not seen
        if (value := json.loads(data.read_text())[k]) is None:
            raise KeyboardInterrupt
        return {"value": value}

    data = tmp_path / "data.json"
    call = partial(quiet, problem(12), run=run, checkpoint=path)
    data.write_text("[1, 1, 1]")
    call({"k": [0, 1, 2]})
    data.write_text("[2, null]")
    with pytest.raises(KeyboardInterrupt):
        call({"k": [0, 1]}, reuse="never")
    data.write_text("[3, 3, 3]")
    assert [row["value"] for row in call({"k": [0, 1, 2]})] == [2, 3, 1]
