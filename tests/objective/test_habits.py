"""What people bring along from other optimizers works, or is pointed out, in both searches."""

import math
import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pint
import pytest
from scipy.optimize import Bounds

import diagnb

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = [(-1, 1), (-1, 1)]
u = pint.UnitRegistry()


def bowl(x):
    return float(((x - 0.3) ** 2).sum())


@pytest.fixture(params=[diagnb.minimize, diagnb.minimize_anytime])
def search(request):
    return lambda bounds, f=bowl, **options: request.param(f, bounds, **{"maxfun": 30} | options)


@pytest.mark.parametrize(
    "bounds",
    [
        ([-5, -5], [5, 5]),
        [(-5, -5), (5, 5)],
        np.array([[0, 0], [1, 2]]),
        ([-5, 0], [10, 15]),
        ([-5, 0], [-5, 15]),
        (np.array([-5, 0]), np.array([10, 15])),
    ],
)
def test_lower_upper_in_two_variables_warns_once_at_the_users_line(search, bounds):
    with pytest.warns(UserWarning, match=r"\(lower, upper\).*Bounds\(lb, ub\)") as caught:
        search(bounds)
    assert [warning.filename for warning in caught] == [__file__]
    first, second = np.array(bounds, dtype=float).tolist()
    assert f"x[0] in {first} and x[1] in {second}" in str(caught[0].message)


@pytest.mark.parametrize(
    "bounds",
    [([-5] * 3, [5] * 3), np.array([[0] * 4, [1] * 4]), ([0], [1]), (0, [1, 2]), ([0, 5], [9, 7])],
)
def test_lower_upper_that_cannot_be_pairs_is_named_in_the_error(search, bounds):
    with pytest.raises(ValueError, match=r"\(lower, upper\).*Bounds\(lb, ub\)"):
        search(bounds, pytest.fail)


@pytest.mark.parametrize(
    "bounds", [Bounds([1, 2], [0, 3]), [(1, 0)], ([[0, 0]], [[1, 1]])], ids=range(3)
)
def test_other_errors_do_not_name_lower_upper(bounds):
    with pytest.raises(ValueError) as caught:
        diagnb.minimize(pytest.fail, bounds)
    assert "(lower, upper)" not in str(caught.value)


@pytest.mark.parametrize(
    "bounds",
    [
        [(-5, 0), (10, 15)],
        ((-5, 0), (10, 15)),
        ([-1, 1],) * 2,
        [(-1, 1), (0, 0)],
        Bounds([0, 1], [0, 2]),
        [[-5, 0], [10, 15]],
        ((-5, 0), [10, 15]),
        ([0, 5], [1, 4]),
    ],
)
def test_plain_pairs_draw_no_warning(search, bounds):
    assert search(bounds).nfev > 2


def test_a_pickled_search_does_not_doubt_its_own_bounds():
    stored = pickle.dumps(diagnb.Search(bowl, Bounds([0, 1], [0, 2])))
    assert pickle.loads(stored).run().x[0] == 0


@pytest.mark.parametrize(
    "bounds",
    [
        [(1 * u.cm, 2 * u.m)],
        [(0, 1), (0, 2 * u.cm)],
        [np.array([1, 2]) * u.cm],
        np.array([[1, 2]]) * u.cm,
        np.array([[0, 1]]) * u.cm / u.s,
        [np.array([0, 2 * u.cm], dtype=object)],
        SimpleNamespace(lb=[0], ub=np.array([2]) * u.cm),
    ],
    ids=range(7),
)
def test_bounds_with_units_are_refused(search, bounds):
    with pytest.raises(ValueError, match=r"without units \(centimeter"):
        search(bounds, pytest.fail)


def test_an_option_with_units_is_refused(search):
    with pytest.raises(ValueError, match=r"eps must .* units \(percent\)"):
        search(SQUARE, eps=1 * u.percent)


@pytest.mark.parametrize("true", [True, np.True_])
def test_a_callback_that_returns_true_warns_once_and_goes_on(search, true):
    with pytest.warns(UserWarning, match="raise StopIteration") as caught:
        assert search(SQUARE, callback=lambda result: true).nfev == 30
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("returned", [False, np.False_, None, 7, np.ones(2)])
def test_other_returns_are_ignored(search, returned):
    assert search(SQUARE, callback=lambda result: returned).nfev == 30


def test_a_result_reads_like_a_dict(search):
    result = search(SQUARE)
    assert result["x"] is result.x
    assert dict(result) == vars(result) == dict(result.items())
    assert ("fun" in result, "jac" in result) == (True, False)
    assert (result.get("nfev"), result.get("jac", 0)) == (30, 0)
    with pytest.raises(KeyError, match="no 0. Its fields are: x, fun"):
        result[0]


def test_results_stay_whole_in_arrays_and_frames(search):
    results = [search(SQUARE)] * 2
    assert np.array(results).shape == pd.Series(results).shape == (2,)
    assert pd.DataFrame(results)["nfev"].tolist() == [30, 30]


@pytest.mark.parametrize("method", ["L-BFGS-B", dict])
def test_scipys_method_argument_is_refused(method):
    with pytest.raises(TypeError, match=f"subclass of diagnb.ndal.Method, not {method!r}"):
        diagnb.minimize(pytest.fail, SQUARE, method=method)


def rates(x):
    return (math.log10(x[0]) + 5) ** 2 + (math.log10(x[1]) + 3) ** 2


@pytest.mark.parametrize("normalize", [False, True])
def test_log_finds_rates_that_span_decades(normalize):
    result = diagnb.minimize(rates, [(1e-8, 1)] * 2, log=True, normalize=normalize)
    assert result.x == pytest.approx([1e-5, 1e-3], rel=0.2)
    assert result.points[:2].tolist() == [[1e-8, 1e-8], [1, 1]]
    assert result.values.tolist() == [rates(x) for x in result.points]


def test_log_is_the_search_of_the_exponents():
    bounds, log = [(1e-8, 1), (0, 0), (-1, 1)], [True, True, False]
    result = diagnb.minimize(lambda x: rates([x[0], 1]) + x[2], bounds, log=log)
    plain = diagnb.minimize(lambda y: rates([10 ** y[0], 1]) + y[1], [(-8, 0), (-1, 1)])
    assert result.points[:, 0] == pytest.approx(10 ** plain.points[:, 0])


def test_log_survives_pickling():
    search = diagnb.Search(rates, [(3e-8, 0.7)] * 2, log=np.array([True, False]))
    search.run(maxfun=20)
    assert search.__getstate__()["format"] == 2
    assert pickle.loads(pickle.dumps(search)).run().points.tolist() == search.run().points.tolist()


@pytest.mark.parametrize("log", [[0, 1], [True, 1], [True], "x", None, 10])
def test_log_takes_flags_only(log):
    with pytest.raises(ValueError, match="^log must be True, False, or one"):
        diagnb.minimize(pytest.fail, [(1, 2)] * 2, log=log)


@pytest.mark.parametrize("side", [(0, 1), (1e200, math.nextafter(1e200, math.inf))])
def test_log_needs_positive_bounds_whose_exponents_differ(side):
    with pytest.raises(ValueError, match=r"bounds\[1\].*0 < low"):
        diagnb.minimize(pytest.fail, [(1, 2), side], log=True)
