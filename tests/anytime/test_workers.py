"""Rounds of trials on processes, threads and maps, and the line that reports on them."""

import math
import multiprocessing
import os
import re
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest

from diagnb import Status, minimize_anytime

BOX = [(-2, 2)] * 2
SECOND = [-4 / 3, 0]
GUESSES = [[0.5, 0.5], SECOND, [1, 1], [1, -1]]  # whatever the search does next, these come first


def rugged(x, ripple=7):
    return float((x * x - np.cos(ripple * x - 1)).sum())


def breaks(x, error):
    if np.allclose(x, SECOND):
        raise error("no convergence")
    return rugged(x)


def dies(x):
    if np.allclose(x, SECOND):
        os._exit(1)
    return rugged(x)


class Unpicklable(Exception):
    def __reduce__(self):
        raise TypeError("holds a handle")


def backwards(f, points):
    return map(f, points[::-1])


MAPS = {
    "processes": 2,
    "map": map,
    "unordered": backwards,
    "one that reads the values": lambda f, xs: [
        v + 0 if isinstance(v, float) else v for v in map(f, xs)
    ],
}


@pytest.fixture(params=[*MAPS, "threads", "imap_unordered"])
def workers(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool.map
    elif request.param == "imap_unordered":
        with ThreadPool(2) as pool:
            yield pool.imap_unordered
    else:
        yield MAPS[request.param]


def test_the_trials_depend_on_batch_alone(workers):
    options = {"maxfun": 23, "batch": 5, "args": (5,)}
    result = minimize_anytime(rugged, BOX, workers=workers, **options)
    alone = minimize_anytime(rugged, BOX, **options)
    assert result.nfev == 23
    np.testing.assert_array_equal(result.points, alone.points)
    np.testing.assert_array_equal(result.values, alone.values)


def test_an_error_loses_no_other_trial_of_its_round(workers):
    with pytest.raises(ArithmeticError, match="no convergence") as caught:
        minimize_anytime(
            breaks, BOX, args=ArithmeticError, maxfun=20, batch=5, x0=GUESSES, workers=workers
        )
    kept, whole = caught.value.result, minimize_anytime(rugged, BOX, maxfun=20, batch=5, x0=GUESSES)
    np.testing.assert_array_equal(kept.points, whole.points[[0, 2, 3, 4]])
    resumed = minimize_anytime(
        rugged, BOX, maxfun=20, batch=5, x0=GUESSES, workers=workers, known=kept
    )
    np.testing.assert_array_equal(resumed.points, whole.points)


def test_a_function_may_return_the_same_array_each_time():
    out = np.zeros(1)

    def f(x):
        out[0] = rugged(x)
        return out

    for workers in (1, map, backwards, lambda f, xs: list(map(f, xs))):
        result = minimize_anytime(f, BOX, maxfun=12, batch=4, workers=workers)
        assert result.values.tolist() == list(map(rugged, result.points))


def test_a_map_may_compute_the_values_itself():
    result = minimize_anytime(
        pytest.fail, BOX, maxfun=9, batch=3, workers=lambda _, xs: np.sum(xs, 1)
    )
    assert result.values.tolist() == result.points.sum(1).tolist()


@pytest.mark.parametrize("maxfun", [2, 9, 48])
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


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs a job's set of cores")
def test_one_per_core_counts_the_cores_that_the_job_may_use():
    cores, pids = os.sched_getaffinity(0), set()
    os.sched_setaffinity(0, [min(cores)])
    try:
        minimize_anytime(lambda x: pids.add(os.getpid()) or 0, BOX, maxfun=4, workers=-1)
    finally:
        os.sched_setaffinity(0, cores)
    assert pids == {os.getpid()}


@pytest.mark.parametrize(("error", "seen"), [(KeyError, KeyError), (Unpicklable, RuntimeError)])
def test_an_error_in_a_process_says_where_it_arose(error, seen):
    with pytest.raises(seen, match="no convergence") as caught:
        minimize_anytime(breaks, BOX, args=error, maxfun=9, x0=GUESSES, workers=2)
    assert "in breaks" in caught.value.__notes__[0]
    assert caught.value.result.nfev == 1


@pytest.fixture(params=["ours", "executor", "pool"])
def mortals(request):
    if request.param == "ours":
        yield 2
    else:
        with (ProcessPoolExecutor if request.param == "executor" else multiprocessing.Pool)(
            2
        ) as pool:
            yield pool.map


def test_a_trial_that_ends_its_process_is_named_and_costs_no_other(mortals):
    with pytest.raises(BrokenProcessPool, match=r"x = \[-1.33+\d*, 0.0\].*avoid") as caught:
        minimize_anytime(dies, BOX, maxfun=9, batch=4, workers=mortals, x0=GUESSES)
    assert caught.value.result.points.tolist() == [GUESSES[0], *GUESSES[2:]]


def test_or_else_it_is_a_failed_trial(mortals):
    options = {"maxfun": 16, "batch": 4, "x0": GUESSES, "nan_policy": "avoid"}
    result = minimize_anytime(dies, BOX, workers=mortals, **options)
    alone = minimize_anytime(
        lambda x: math.nan if np.allclose(x, SECOND) else rugged(x), BOX, **options
    )
    np.testing.assert_array_equal(result.values, alone.values)


def test_behind_a_map_of_ones_own_a_death_names_the_round():
    with ProcessPoolExecutor(1) as pool, pytest.raises(BrokenProcessPool, match="-1.333") as caught:
        minimize_anytime(dies, BOX, maxfun=9, batch=2, x0=GUESSES, workers=partial(pool.map))
    assert caught.value.result.points.tolist() == GUESSES[:1]


@pytest.mark.parametrize("wrapped", [False, True])
def test_ctrl_c_cancels_the_pending_trials_and_keeps_the_finished_one(wrapped):
    class Awaited(Future):
        def interrupt(self, *args):
            raise KeyboardInterrupt

        result = add_done_callback = interrupt

    class Stalled(Executor):
        def submit(self, f, x):
            futures.append(Awaited() if len(futures) == 3 else Future())
            if len(futures) == 3:
                futures[-1].set_result(f(x))
            return futures[-1]

    def as_futures(f, points):
        yield from (Stalled().submit(f, x) for x in points)
        raise KeyboardInterrupt

    futures, workers = [], as_futures if wrapped else Stalled().map
    with pytest.raises(KeyboardInterrupt) as caught:
        minimize_anytime(rugged, BOX, maxfun=9, batch=4, x0=GUESSES, workers=workers)
    assert [future.cancelled() for future in futures] == [True, True, False, True]
    assert caught.value.result.points.tolist() == [GUESSES[2]]


def test_a_map_that_drops_a_value_is_refused():
    with pytest.raises(ValueError, match="one value for each point.*returned 2 for 3"):
        minimize_anytime(rugged, BOX, maxfun=9, batch=3, workers=lambda f, xs: map(f, xs[1:]))


def test_progress_shows_the_trials_the_failures_and_the_best_value(capsys):
    def f(x):
        return math.nan if x[0] >= 0 else rugged(x)

    quiet = minimize_anytime(f, BOX, maxfun=30, nan_policy="avoid")
    assert capsys.readouterr() == ("", "")
    result = minimize_anytime(f, BOX, maxfun=30, nan_policy="avoid", progress=True)
    out, err = capsys.readouterr()
    first, *_, last = err.split("\r")[1:]
    assert (out, first[:11]) == ("", "0/30 trials")
    start = f"30/30 trials, {np.isnan(result.values).sum()} failed, best {result.fun:.6g}, "
    assert re.fullmatch(re.escape(start) + r"\d\d:\d\d *\n", last)
    np.testing.assert_array_equal(result.points, quiet.points)


def test_progress_ends_its_line_when_an_error_ends_the_search(capsys):
    with pytest.raises(KeyError) as caught:
        minimize_anytime(breaks, BOX, args=KeyError, maxfun=9, x0=GUESSES, progress=True)
    assert caught.value.result.status is Status.ERROR
    assert capsys.readouterr().err.endswith("\n")
