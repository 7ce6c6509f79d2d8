"""What the user brings: guesses, earlier trials, and variables that span decades."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diagnb import Status, minimize, minimize_anytime, problem

pytestmark = pytest.mark.filterwarnings("error")
BOX = [(0.01, 7), (0.1, 3), (0.5, 2)]


def rugged(x):
    return math.nan if x[0] * x[1] > 9 else float((np.log(x) ** 2 - np.cos(7 * x)).sum())


def bowl(x):
    return float(((x - 0.7) ** 2).sum())


class Counted:
    """A function that notes the calls it finishes, and raises `error` at the calls in `breaks`."""

    def __init__(self, f, breaks=(), error=KeyboardInterrupt):
        self.f, self.breaks, self.error, self.calls, self.finished = f, breaks, error, 0, []

    def __call__(self, x):
        self.calls += 1
        if self.calls in self.breaks:
            raise self.error
        self.finished.append(x.tolist())
        return self.f(x)


def assert_same_trials(a, b):
    np.testing.assert_array_equal(a.points, b.points)
    np.testing.assert_array_equal(a.values, b.values)
    assert (a.fun, a.nit, a.status, a.message) == (b.fun, b.nit, b.status, b.message)


OPTIONS = st.fixed_dictionaries(
    {
        "nan_policy": st.just("avoid"),
        "batch": st.sampled_from([1, 3, 8]),
        "log": st.sampled_from([False, True, [True, False, False]]),
        "x0": st.sampled_from([None, [0.9, 0.9, 0.9], [[6.9, 2.9, 1], [0.3, 0.1, 2]]]),
    }
)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(OPTIONS, st.lists(st.integers(2, 120), min_size=1, max_size=3))
def test_going_on_makes_the_trials_of_an_unbroken_run_and_none_again(options, budgets):
    f, result = Counted(rugged), None
    for maxfun in [*sorted(budgets), 120]:
        result = minimize_anytime(f, BOX, maxfun=maxfun, known=result, **options)
        assert len(f.finished) == result.nfev == maxfun
        result = pickle.loads(pickle.dumps(result))
    assert_same_trials(result, minimize_anytime(rugged, BOX, maxfun=120, **options))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    OPTIONS,
    st.sets(st.integers(1, 80), min_size=1, max_size=8),
    st.sampled_from([KeyboardInterrupt, OSError]),
    st.sampled_from([1, map]),  # a map goes on after an error, which leaves a gap in the round
)
def test_going_on_after_breaks_in_the_middle_of_rounds(options, breaks, error, workers):
    f, result = Counted(rugged, breaks, error), None
    while result is None or result.status is Status.ERROR:
        try:
            result = minimize_anytime(f, BOX, maxfun=90, known=result, workers=workers, **options)
        except error as caught:
            result = caught.result
        assert sorted(result.points.tolist()) == sorted(f.finished)
    assert_same_trials(result, minimize_anytime(rugged, BOX, maxfun=90, **options))


def test_going_on_from_what_a_callback_stored():
    stored = []
    whole = minimize_anytime(bowl, BOX, maxfun=60, batch=4, callback=stored.append)
    arrays = stored[5].points, stored[5].values
    assert_same_trials(minimize_anytime(bowl, BOX, maxfun=60, batch=4, known=arrays), whole)


def test_the_callback_sees_new_rounds_only_and_may_stop_at_once():
    def stop(result):
        raise StopIteration

    first = minimize_anytime(bowl, BOX, maxfun=40)
    assert minimize_anytime(bowl, BOX, maxfun=99, known=first, callback=stop).nfev == 41


def at_15_digits(array):
    return np.vectorize(lambda number: float(f"{number:.15g}"))(array)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("options", [{}, {"log": True, "batch": 4}])
def test_trials_that_went_through_a_spreadsheet_are_not_made_again(options, order):
    box = [(1 / 7, math.pi), (1 / 3, math.e)]  # rounding moves some points out of it
    first = minimize_anytime(rugged, box, maxfun=60, x0=np.transpose(box), **options)
    known = at_15_digits(first.points)[::order], at_15_digits(first.values)[::order]
    f = Counted(rugged)
    result = minimize_anytime(f, box, maxfun=120, x0=np.transpose(box), known=known, **options)
    assert len(f.finished) == 60 and result.values[:60].tolist() == known[1].tolist()
    assert abs(np.array(f.finished)[:, None] - first.points).max(axis=2).min() > 1e-11


def released_result():
    path = Path(__file__).parents[1] / "data" / "format1" / "anytime_result.pickle"
    return pickle.loads(path.read_bytes())


@pytest.mark.parametrize("batch", [1, 4])
@pytest.mark.parametrize("source", ["minimize", "another batch", "shuffled"])
def test_other_trials_head_the_record_and_are_not_made_again(source, batch):
    p = problem(10)
    own = minimize_anytime(p, p.bounds, maxfun=30, batch=3)
    ndal = minimize(p, p.bounds, maxfun=30)
    known, points = {
        "minimize": (ndal, ndal.points),
        "another batch": (own, own.points),
        "shuffled": ((own.points[::-1].tolist(), own.values[::-1].tolist()), own.points[::-1]),
    }[source]
    f = Counted(p)
    result = minimize_anytime(f, p.bounds, maxfun=200, known=known, batch=batch)
    assert result.points.tolist() == points.tolist() + f.finished
    assert len(set(map(tuple, result.points.tolist()))) == result.nfev == 200
    assert result.fun < p.f_min + 1e-10


def test_a_result_that_the_first_release_pickled_is_used_as_data():
    known = released_result()
    f = Counted(problem(10))
    result = minimize_anytime(f, f.f.bounds, maxfun=100, known=known)
    assert result.points.tolist() == known.points.tolist() + f.finished
    assert result.fun < 1e-10


def test_known_trials_steer_the_search():
    """No search finds this needle by itself."""

    def f(x):
        return min(1 + bowl(x), 1e4 * ((x - [5, 2, 1.5]) ** 2).sum())

    x = np.array([5.002, 2.001, 1.499])
    assert minimize_anytime(f, BOX, maxfun=300).fun >= 1
    assert minimize_anytime(f, BOX, maxfun=300, known=([x], [f(x)])).fun < 1e-10


def test_known_trials_count_in_the_budget():
    first = minimize_anytime(bowl, BOX, maxfun=30)
    assert_same_trials(minimize_anytime(pytest.fail, BOX, maxfun=30, known=first), first)
    with pytest.raises(ValueError, match="maxfun=20 is less than the 30 known.*maxfun=50"):
        minimize_anytime(pytest.fail, BOX, maxfun=20, known=first)


def test_known_trials_outside_the_box_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="1 of the 2 known trials lie outside") as caught:
        result = minimize_anytime(bowl, [(0, 1)], maxfun=9, known=([0.2, 3], [0.25, -5]))
    assert caught[0].filename == __file__
    assert result.points[0] == 0.2
    assert result.fun >= 0


def test_an_error_at_the_first_new_trial_keeps_the_known_ones():
    first = minimize(bowl, BOX, maxfun=30)
    with pytest.raises(OSError) as caught:
        minimize_anytime(Counted(bowl, [1], OSError), BOX, maxfun=99, known=first)
    np.testing.assert_array_equal(caught.value.result.points, first.points)


@pytest.mark.parametrize("log", [False, True])
def test_guesses_are_tried_first_once_each_and_to_the_last_bit(log):
    guesses = [[0.1, 0.3, 0.7], [7, 0.1, 1.1], [0.1, 0.3, 0.7]]
    result = minimize_anytime(bowl, BOX, maxfun=50, x0=guesses, log=log)
    assert result.points[:2].tolist() == guesses[:2]
    assert len(set(map(tuple, result.points.tolist()))) == 50


def test_more_guesses_than_trials():
    assert minimize_anytime(bowl, [(0, 1)], maxfun=2, x0=[0.1, 0.2, 0.3]).x == 0.2


def test_a_guess_is_tried_after_known_trials_too():
    first = minimize_anytime(bowl, BOX, maxfun=5)
    assert minimize_anytime(bowl, BOX, maxfun=6, known=first, x0=[0.7] * 3).fun == 0


def test_a_guess_that_fails_does_no_harm():
    def f(x):
        return math.nan if x[0] > 5 else bowl(x)

    assert minimize_anytime(f, BOX, maxfun=60, x0=[6, 1, 1], nan_policy="avoid").fun < 1e-10


def rates(x):
    return (math.log10(x[0]) + 5) ** 2 + (math.log10(x[1]) + 3) ** 2


def test_log_finds_rates_that_span_decades_and_reports_them_as_rates():
    result = minimize_anytime(rates, [(1e-8, 1)] * 2, maxfun=40, log=True)
    assert result.x == pytest.approx([1e-5, 1e-3], rel=1e-5)
    assert result.values.tolist() == [rates(x) for x in result.points]
    assert ((result.points >= 1e-8) & (result.points <= 1)).all()


def test_log_applies_to_the_flagged_variables_only():
    result = minimize_anytime(rates, [(1e-8, 1)] * 2, maxfun=2, log=[True, False])
    assert result.points[0] == pytest.approx([1e-4, 0.5])  # the centre
