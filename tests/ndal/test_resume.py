"""No evaluation is lost: not to an exception, a budget, Ctrl-C or a pickle."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

import diagnb
from diagnb import Search, Status

P = diagnb.problem(12)
UNBROKEN = {name: diagnb.minimize(P, P.bounds, partition=name) for name in ("bisection", "2n")}


class Flaky:
    """Problem 12, which raises on chosen calls and counts those that finish."""

    def __init__(self, failing=(), error=RuntimeError):
        self.failing, self.error, self.calls, self.finished = set(failing), error, 0, 0

    def __call__(self, x):
        self.calls += 1
        if self.calls in self.failing:
            raise self.error("the licence server is down")
        self.finished += 1
        return P(x)


def assert_unbroken(result, partition="bisection"):
    assert np.array_equal(result.points, UNBROKEN[partition].points)
    assert np.array_equal(result.values, UNBROKEN[partition].values)
    assert (result.nit, result.success) == (UNBROKEN[partition].nit, True)


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt, StopIteration])
@pytest.mark.parametrize("partition", UNBROKEN)
def test_search_goes_on_after_exceptions(partition, error):
    f = Flaky([1, 3, 4, 7, 9, 12, 50, 52], error)
    search = Search(f, P.bounds, partition=partition)
    for _ in f.failing:
        with pytest.raises(error, match="licence"):
            search.run()
        calls = f.calls
        assert (search.result.nfev, search.result.status) == (f.finished, Status.ERROR)
        assert len(search.cells) <= search.result.nfev
        assert f.calls == calls, "looking at a search evaluates nothing"
    assert_unbroken(search.run(), partition)
    assert f.finished == search.result.nfev


def test_a_mended_function_goes_on():
    search = Search(lambda x: np.nan if 0 < x[1] < 0.1 else P(x), P.bounds)
    with pytest.raises(ValueError, match="returned nan") as caught:
        search.run()
    search.func = mended = Flaky()
    assert_unbroken(search.run())
    assert mended.calls == search.result.nfev - caught.value.result.nfev


def test_the_objective_may_look_at_its_search():
    seen = []
    search = Search(lambda x: seen.append(search.result) or P(x), P.bounds)
    search.run(maxfun=4)
    search.run(maxfun=6)
    assert [(result.nfev, result.status) for result in seen] == [
        (k, Status.RUNNING) for k in range(6)
    ]


def test_minimize_hands_over_its_trials_with_the_exception():
    with pytest.raises(RuntimeError) as caught:
        diagnb.minimize(Flaky([40]), P.bounds)
    assert np.array_equal(caught.value.result.points, UNBROKEN["bisection"].points[:39])


@pytest.mark.parametrize(("failing", "notes"), [([1], 0), ([5, 6], 1)])
def test_an_exception_points_to_its_trials_once_if_there_are_any(failing, notes):
    error = RuntimeError()
    search = Search(Flaky(failing, lambda _: error), P.bounds)
    for _ in failing:
        with pytest.raises(RuntimeError):
            search.run()
        assert len(getattr(error, "__notes__", [])) == notes


def test_an_exceptions_own_result_is_left_alone():
    error = RuntimeError()
    error.result = "mine"
    with pytest.raises(RuntimeError) as caught:
        diagnb.minimize(Flaky([5], lambda _: error), P.bounds)
    assert caught.value.result == "mine"


def interrupt(search, line):
    """Run the search, with Ctrl-C when it has executed so many lines."""
    left = iter(range(line, -1, -1))

    def trace(frame, event, arg):
        if event == "line" and next(left, None) == 0:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    with pytest.raises(KeyboardInterrupt):
        sys.settrace(trace)
        search.run()
    sys.settrace(before)


@pytest.mark.parametrize(("before", "lines"), [(0, range(1, 700, 7)), (20, range(1, 150, 2))])
def test_ctrl_c_on_any_line(before, lines):
    options = {"C": 0, "eps": 0, "maxfun": 90}  # C = 0: few scans, which would mend a broken state
    unbroken = diagnb.minimize(P, P.bounds, **options)
    for line in lines:
        search = Search(P, P.bounds, **options)
        for _ in range(before):
            search.step()
        interrupt(search, line)
        assert np.array_equal(search.run().points, unbroken.points), line


def test_ctrl_c_on_any_line_of_a_poll():
    def polling():  # Step 3 stops at once at eps = 1, and the next poll is lower
        search = Search(lambda x: x[0] - x[1], [(0, 1), (0, 1)], eps=1, polish=True)
        assert search.step()
        return search

    unbroken = polling().run()
    assert unbroken.values.tolist() == [0, 0, 1, -1, 0]
    for line in range(1, 130):
        interrupt(search := polling(), line)
        assert np.array_equal(search.run().points, unbroken.points), line


def test_a_search_cannot_go_on_past_an_overflow():
    search = Search(lambda x: 1e306 if abs(x[0]) < 0.5 else 0, [(-1, 1)], C=1000)
    for _ in range(2):
        with pytest.raises(ValueError, match="overflows"):
            search.run()
        assert search.result.nfev == 3


def test_a_search_can_be_pickled_before_it_is_used():
    assert pickle.loads(pickle.dumps(Search(P, P.bounds))).result.nfev == 2


def test_steps_budgets_and_callbacks_give_the_same_trials():
    def stop(intermediate_result):
        raise StopIteration

    f = Flaky()
    search = Search(f, P.bounds, maxfun=20)
    assert f.calls == 0
    assert search.result.nfev == 2
    assert search.run(maxfun=9).nfev == 8
    assert search.run(maxfun=4).nfev == 8
    assert search.run(callback=stop).nfev == 10
    while search.step():
        search.result.points[:] = 0  # a copy
    assert (search.result.nfev, search.result.status) == (20, Status.MAXFUN)
    assert_unbroken(search.run(maxfun=1000))
    assert not search.step()
    assert f.calls == search.result.nfev


@pytest.mark.parametrize("failing", [1, 2, 30, 31])
@pytest.mark.parametrize("partition", UNBROKEN)
def test_pickle_halfway_through_an_iteration(partition, failing):
    search = Search(Flaky([failing]), P.bounds, partition=partition, callback=lambda result: None)
    with pytest.raises(RuntimeError):
        search.run()
    copy = pickle.loads(pickle.dumps(search))
    assert repr(copy.result) == repr(search.result)
    assert repr(copy.cells) == repr(search.cells)
    assert_unbroken(copy.run(), partition)
    assert copy.__getstate__()["func"].finished == copy.result.nfev


def test_pickle_keeps_args_fixed_variables_and_normalize():
    search = Search(np.dot, [(0, 1e-3), (5, 5), (-9, 9)], args=([1e3, 1, 2],), normalize=True)
    search.run(maxfun=10)
    assert np.array_equal(pickle.loads(pickle.dumps(search)).run().points, search.run().points)


def test_format_1_opens_and_goes_on():
    # Problem 10 with r = 1.1, stopped by maxfun=100. Users have such files: never remake this one.
    search = pickle.loads(
        (Path(__file__).parents[1] / "data" / "search_format1.pickle").read_bytes()
    )
    assert (search.result.nfev, search.result.status, len(search.cells)) == (100, Status.MAXFUN, 50)
    assert search.run().nfev == 100
    assert search.run(maxfun=5000).nfev == 1286


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match="format 99.*up to 3.*Upgrade"):
        Search.__new__(Search).__setstate__({"format": 99})


def test_trials_that_are_not_the_methods_are_kept_but_not_continued():
    search = Search(P, P.bounds)
    search.run(maxfun=20)
    state = search.__getstate__()
    state["trials"][7] = ((0.5, 0.5), -1.0)
    search.__setstate__(state)
    with pytest.raises(ValueError, match="stored trial 8"):
        search.run()
    assert search.result.nfev == 20
