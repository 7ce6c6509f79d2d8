"""A sweep's grid, its rows, and its checks on input."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest

from diagnb import Status, minimize, problem, sweep

quiet = partial(sweep, progress=False)
P12, P16 = problem(12), problem(16)


def echo(problem, **options):
    return {"got": sorted(options)}


def bowl(x, centre=0.25):
    return float(((x - centre) ** 2).sum())


def test_rows_are_those_of_minimize_with_the_last_key_fastest():
    rows = quiet([P12, P16], {"r": [1.1, 1.3], "partition": ["2n", "bisection"], "eps": 0.1})
    expected = []
    for p in (P12, P16):
        for r in (1.1, 1.3):
            for partition in ("2n", "bisection"):
                result = minimize(p, p.bounds, r=r, partition=partition, eps=0.1)
                expected.append(
                    {"problem": p.name, "n": 2, "r": r, "partition": partition, "eps": 0.1}
                    | {"nfev": result.nfev, "nit": result.nit, "fun": result.fun}
                    | {"x": result.x.tolist(), "success": True, "message": result.message}
                    | {"error": None}
                )
    assert rows == expected
    frame = pd.DataFrame(rows)
    assert list(frame) == list(expected[0])
    assert frame["nfev"].dtype.kind == "i"


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("2n", ["2n"]),
        (None, [None]),
        (np.float64(1.5), [1.5]),
        (np.array(1.5), [1.5]),
        (np.array([1, 2]), [1, 2]),
        (range(2), [0, 1]),
        ([(1, 2)], [[1, 2]]),
    ],
)
def test_what_counts_as_one_value(values, expected):
    assert repr([row["a"] for row in quiet([P12], {"a": values}, run=echo)]) == repr(expected)


def test_a_list_of_dicts_gives_rows_with_the_same_keys():
    assert quiet(iter([P12]), iter([{"a": 1}, {"b": 2}]), run=echo) == [
        {"problem": "Problem 12", "n": 2, "a": 1, "b": None, "got": ["a"], "error": None},
        {"problem": "Problem 12", "n": 2, "a": None, "b": 2, "got": ["b"], "error": None},
    ]


def test_an_empty_grid_has_no_rows():
    assert quiet([]) == quiet([P12], []) == []


def test_a_function_of_ones_own():
    rows = quiet([(bowl, [(0, 1)]), (bowl, [(0, 1)] * 2, "wide")], {"args": [(0.75,)]})
    assert [(row["problem"], row["n"]) for row in rows] == [("bowl", 1), ("wide", 2)]
    assert rows[1]["x"] == pytest.approx([0.75, 0.75], abs=0.02)


@pytest.mark.parametrize("alone", [P12, (bowl, [(0, 1)])])
def test_one_problem_needs_no_list(alone):
    assert quiet(alone) == quiet([alone])


def test_returned_values_become_plain():
    returned = {"k": np.int64(3), "x": np.eye(1), "pair": (1, 2), "status": Status.MAXFUN}
    (row,) = quiet([P12], run=lambda p: returned)
    assert repr([row[name] for name in returned]) == "[3, [[1.0]], [1, 2], 1]"


def test_a_failing_run_loses_no_other():
    bad, good = quiet([P12], {"r": [0.5, 1.3]})
    assert bad["error"].startswith("ValueError: r must be")
    assert bad["nfev"] is None and list(bad) == list(good)
    assert good == quiet([P12], {"r": 1.3})[0]


@pytest.mark.parametrize(
    ("run", "error"),
    [
        (lambda p, r: sys.exit(3), "SystemExit: 3"),
        (lambda p, r: 7, "TypeError: run must return a Result or a mapping"),
        (lambda p, r: {"r": 9}, "ValueError: run returned 'r', which is already a column"),
        (lambda p, r: {"error": 0.1}, "ValueError: run returned 'error'"),
    ],
)
def test_a_run_that_misbehaves_is_reported_in_its_row(run, error):
    (row,) = quiet([P12], {"r": 2}, run=run)
    assert row["error"].startswith(error) and row["r"] == 2


def test_a_run_may_repeat_its_own_options():
    (row,) = quiet([P12], {"r": 2}, run=lambda p, r: {"r": r, "n": p.n})
    assert row == {"problem": "Problem 12", "n": 2, "r": 2, "error": None}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": [{"eps": 0.1}, {"esp": 0.1}]}, "Unknown option 'esp'. Did you mean 'eps'"),
        ({"options": {"c": 1}}, "Did you mean 'C'"),
        ({"options": {"bounds": 1}}, "Unknown option 'bounds'"),
        ({"options": {"n": 3}, "run": echo}, "cannot be named 'n'"),
        ({"options": {"sed": 1}, "run": lambda p, seed=0: p([0])}, "Did you mean 'seed'"),
        ({"run": lambda p, seed: p([0])}, "missing a required argument: 'seed'"),
        ({"options": {"r": []}}, "is empty"),
        ({"options": {"r": {1.1, 1.3}}}, "has no order"),
        ({"options": "r"}, "options must be a dict"),
        ({"run": "minimize"}, "run must be a function"),
        ({"reuse": True}, "reuse must be 'checked' or 'always' or 'never'"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_arguments_are_refused_before_anything_runs(arguments, message):
    calls = []
    with pytest.raises((TypeError, ValueError), match=message):
        quiet([(calls.append, [(0, 1)])], **arguments)
    assert calls == []


@pytest.mark.parametrize("bad", [10, bowl, (bowl, [(1, 0)])])
def test_a_bad_problem_is_named(bad):
    with pytest.raises((TypeError, ValueError), match=r"problems\[1\]"):
        quiet([P12, bad])


def test_progress_goes_to_stderr(capsys):
    quiet([P12])
    assert capsys.readouterr() == ("", "")
    sweep([P12], {"r": [0.5, 1.3]})
    out, err = capsys.readouterr()
    assert out == "" and "2/2" in err and "1 failed" in err


@pytest.mark.parametrize("threads", [False, True])
def test_ctrl_c_carries_the_finished_rows(threads):
    def run(problem, k):
        if k >= 2:
            raise KeyboardInterrupt
        return {"square": k * k}

    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt) as caught:
        quiet([P12], {"k": range(5)}, run=run, executor=pool if threads else None)
    assert caught.value.rows == quiet([P12], {"k": range(2)}, run=run)
    assert "2 of 5" in caught.value.__notes__[-1]


def test_importing_loads_nothing_that_a_browser_lacks():
    absent = {"tqdm", "dask", "pandas", "psutil", "loky", "cloudpickle", "multiprocessing"}
    code = (
        "import sys, diagnb; diagnb.minimize_anytime(sum, [(0, 1)], maxfun=4, workers=map)\n"
        f"diagnb.sweep((sum, [(0, 1)]), progress=False); print({absent} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
