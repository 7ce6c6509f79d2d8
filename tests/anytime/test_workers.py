"""Rounds of trials on processes, threads and a cluster, and the line that reports on them."""

import math
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

from diagnb import Status, minimize_anytime

BOX = [(-2, 2)] * 2
SECOND = [-4 / 3, 0]  # the second trial: the centre and the cross around it come first


def rugged(x, ripple=7):
    return float((x * x - np.cos(ripple * x - 1)).sum())


def breaks(x, error):
    if np.allclose(x, SECOND):
        raise error("no convergence")
    return rugged(x)


def dies(x):
    if np.allclose(x, [0, 4 / 3]):
        os._exit(1)
    return rugged(x)


class Unpicklable(Exception):
    def __reduce__(self):
        raise TypeError("holds a handle")


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    cluster = distributed.LocalCluster(host="127.0.0.1", **options)
    with cluster, distributed.Client(cluster) as client:
        yield client


@pytest.fixture(params=["processes", "map", "list", "threads", "pool", "spawn", "dask"])
def workers(request):
    if request.param == "dask":
        yield request.getfixturevalue("client").map
    elif make := {
        "threads": ThreadPoolExecutor,
        "pool": ThreadPool,
        "spawn": lambda k: ProcessPoolExecutor(k, multiprocessing.get_context("spawn")),
    }.get(request.param):
        with make(2) as pool:
            yield pool.map
    else:
        yield {"processes": 2, "map": map, "list": lambda f, xs: list(map(f, xs))}[request.param]


def test_the_trials_depend_on_batch_alone(workers):
    options = {"maxfun": 43, "batch": 5, "args": (5,)}
    result = minimize_anytime(rugged, BOX, workers=workers, **options)
    alone = minimize_anytime(rugged, BOX, **options)
    assert result.nfev == 43
    np.testing.assert_array_equal(result.points, alone.points)
    np.testing.assert_array_equal(result.values, alone.values)


def test_an_error_loses_no_other_trial_of_its_round(workers):
    with pytest.raises(ArithmeticError, match="no convergence") as caught:
        minimize_anytime(breaks, BOX, args=ArithmeticError, maxfun=40, batch=5, workers=workers)
    kept, whole = caught.value.result, minimize_anytime(rugged, BOX, maxfun=40, batch=5)
    np.testing.assert_array_equal(kept.points, whole.points[[0, 2, 3, 4]])
    resumed = minimize_anytime(rugged, BOX, maxfun=40, batch=5, workers=workers, known=kept)
    np.testing.assert_array_equal(resumed.points, whole.points)


def test_a_cluster_takes_a_lambda_that_fails_in_places(client):
    options = {"maxfun": 60, "batch": 4, "nan_policy": "avoid", "workers": client.map}
    result = minimize_anytime(lambda x: math.nan if x[0] > 1 else x @ x - x[1], BOX, **options)
    assert result.fun == pytest.approx(-0.25)
    assert np.isnan(result.values).any()


@pytest.mark.parametrize("maxfun", [2, 8, 9, 100])
@pytest.mark.parametrize("n", [1, 2, 6])
def test_every_round_is_full_but_the_last_which_ends_at_maxfun(n, maxfun):
    sizes = []

    def noting(f, points):
        sizes.append(len(points))
        return map(f, points)

    minimize_anytime(rugged, [(-2, 2)] * n, maxfun=maxfun, batch=8, workers=noting)
    assert sizes == [min(8, maxfun - made) for made in range(0, maxfun, 8)]


def test_the_trials_of_a_round_run_at_the_same_time():
    barrier = threading.Barrier(4, timeout=60)

    def f(x):
        barrier.wait()
        return rugged(x)

    with ThreadPoolExecutor(4) as pool:
        assert minimize_anytime(f, BOX, maxfun=20, batch=4, workers=pool.map).nfev == 20


def test_batch_defaults_to_the_number_of_processes_which_end_with_the_search():
    before = set(multiprocessing.active_children())
    result = minimize_anytime(rugged, BOX, maxfun=30, workers=2)
    assert set(multiprocessing.active_children()) <= before
    assert np.array_equal(result.points, minimize_anytime(rugged, BOX, maxfun=30, batch=2).points)


def test_a_map_without_batch_warns_that_it_gains_nothing():
    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match="Set batch") as caught:
        minimize_anytime(rugged, BOX, maxfun=5, workers=pool.map)
    assert caught[0].filename == __file__


def test_a_function_that_cannot_be_pickled_is_refused_with_advice():
    with pytest.raises(TypeError, match="pickling them fails.*top level.*thread pool"):
        minimize_anytime(lambda x: 0, BOX, maxfun=9, workers=2)


@pytest.mark.parametrize(("error", "seen"), [(KeyError, KeyError), (Unpicklable, RuntimeError)])
def test_an_error_in_a_process_says_where_it_arose(error, seen):
    with pytest.raises(seen, match="no convergence") as caught:
        minimize_anytime(breaks, BOX, args=error, maxfun=9, workers=2)
    assert "in breaks" in caught.value.__notes__[0]
    assert caught.value.result.nfev == 1


def test_a_process_that_dies_loses_no_earlier_round():
    with pytest.raises(BrokenProcessPool) as caught:
        minimize_anytime(dies, BOX, maxfun=9, workers=2)
    assert caught.value.result.nfev >= 4


def test_a_function_that_a_spawned_process_cannot_load_is_named_as_the_cause():
    code = (
        "import multiprocessing, diagnb; multiprocessing.set_start_method('spawn')\n"
        "def f(x): return 0\n"
        "diagnb.minimize_anytime(f, [(0, 1)], maxfun=9, workers=2)"
    )
    job = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert job.returncode == 1
    assert "func must come from a module and not from a notebook" in job.stderr


def test_a_map_that_drops_a_value_is_refused():
    with pytest.raises(ValueError, match="one value for each point.*returned 2 for 3"):
        minimize_anytime(rugged, BOX, maxfun=9, batch=3, workers=lambda f, xs: map(f, xs[1:]))


SCRIPT = """
import multiprocessing, signal, sys, time
import diagnb

def f(x):
    if x[0] == x[1] == 0:  # the first trial, which holds up its round
        time.sleep(600)
    if x[1] > 1:  # the last trial of the round: the other process has finished three
        time.sleep(1)  # lets their values reach the search
        print("ready", flush=True)
        time.sleep(600)
    return x @ x

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    multiprocessing.set_start_method(sys.argv[1])
    try:
        diagnb.minimize_anytime(f, [(-2, 2)] * 2, maxfun=50, workers=2, batch=5)
    except KeyboardInterrupt as error:
        print(error.result.nfev, len(multiprocessing.active_children()))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_ctrl_c_keeps_the_finished_trials_and_ends_the_processes(start, tmp_path):
    (tmp_path / "job.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, tmp_path / "job.py", start],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as job:
        try:
            assert job.stdout.readline() == "ready\n"
            os.killpg(job.pid, signal.SIGINT)  # as a terminal does
            assert job.communicate(timeout=60) == ("3 0\n", "")
        finally:
            if job.poll() is None:
                os.killpg(job.pid, signal.SIGKILL)


def test_progress_shows_the_trials_the_failures_and_the_best_value(capsys):
    def f(x):
        return math.nan if x[0] > 1 else rugged(x)

    quiet = minimize_anytime(f, BOX, maxfun=30, nan_policy="avoid")
    assert capsys.readouterr() == ("", "")
    result = minimize_anytime(f, BOX, maxfun=30, nan_policy="avoid", progress=True)
    out, err = capsys.readouterr()
    first, second, *_, last = err.split("\r")[1:]
    assert (out, first[:11]) == ("", "0/30 trials")
    assert second.startswith(f"1/30 trials, best {result.values[0]:.6g}")
    start = f"30/30 trials, {np.isnan(result.values).sum()} failed, best {result.fun:.6g}, "
    assert re.fullmatch(re.escape(start) + r"0:\d\d:\d\d *\n", last)
    np.testing.assert_array_equal(result.points, quiet.points)


def test_progress_ends_its_line_when_an_error_ends_the_search(capsys):
    with pytest.raises(KeyError) as caught:
        minimize_anytime(breaks, BOX, args=KeyError, maxfun=9, progress=True)
    assert caught.value.result.status is Status.ERROR
    assert capsys.readouterr().err.endswith("\n")
