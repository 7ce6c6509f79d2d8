"""The promises of `minimize_anytime`. How it compares with its peers is in tests/studies."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds

from diagnb import Status, minimize_anytime, problem

SQUARE = [(-1, 1), (-1, 1)]
pytestmark = pytest.mark.filterwarnings("error")


def bowl(x, centre=0.3):
    return float(((x - centre) ** 2).sum())


def check_record(result, bounds):
    low, high = np.transpose(bounds)
    assert ((low <= result.points) & (result.points <= high)).all()
    assert len(set(map(tuple, result.points.tolist()))) == result.nfev
    assert result.fun == result.values.min()


SHAPES = {
    "flat": lambda u: 1.0,
    "slope": sum,
    "bowl": lambda u: math.hypot(*(t - 0.3 for t in u)) ** 2,
    "symmetric": lambda u: -max(abs(t - 0.5) for t in u),
    "steps": lambda u: sum(math.floor(5 * t) % 3 for t in u),
    "rough": lambda u: math.sin(1e7 * sum(u)),
    "cliff": lambda u: 9e6 if u[0] > 0.6 else 1e-290 * (u[-1] - 0.55) ** 2,
}
SIDES = [(0, 1), (-1e307, 1e307), (0, 1e-300), (1e9, 1e9 + 1e-6), (0, 5e-324), (2, 2), (-7, 3)]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    st.sampled_from(sorted(SHAPES)),
    st.lists(st.sampled_from(SIDES), max_size=3),
    st.sampled_from([1, -1, 1e300, -1e300, 1e-300]),
    st.sampled_from([0, 0.01, 1]),
    st.integers(2, 150),
    st.sampled_from([1, 1, 3, 16]),
)
def test_spends_the_budget_on_distinct_points_of_the_box(shape, sides, scale, eps, maxfun, batch):
    bounds, calls = [*sides, (-1, 2)], []

    def f(x):
        calls.append(x.tolist())
        u = [(t - a) / (b - a) for t, (a, b) in zip(calls[-1], bounds, strict=True) if a < b]
        return scale * SHAPES[shape](u)

    result = minimize_anytime(f, bounds, maxfun=maxfun, eps=eps, batch=batch)
    check_record(result, bounds)
    assert result.points.tolist() == calls
    assert (result.nfev, result.status, result.success) == (maxfun, Status.MAXFUN, False)
    assert f"maxfun={maxfun}" in result.message


def test_a_larger_budget_makes_the_same_trials_and_then_more():
    p = problem(8)
    short, long = (minimize_anytime(p, p.bounds, maxfun=maxfun) for maxfun in (137, 300))
    assert np.array_equal(short.points, long.points[:137])


def test_units_do_not_matter():
    p, scale = problem(4), np.array([2.0**-40, 2.0**40])  # powers of two scale without rounding
    plain = minimize_anytime(p, p.bounds, maxfun=150)
    for factor in (2.0**-200, 2.0**200):
        bounds = np.array(p.bounds) * scale[:, None]
        scaled = minimize_anytime(lambda x, c: c * p(x / scale), bounds, args=factor, maxfun=150)
        assert np.array_equal(scaled.points, plain.points * scale)


def test_without_normalize_the_long_side_is_cut_and_a_thin_one_warns():
    bounds = [(0, 1e-3), (0, 1e3)]
    with pytest.warns(UserWarning, match=r"bounds\[0\].*normalize") as caught:
        result = minimize_anytime(lambda x: 0, bounds, maxfun=50, normalize=False)
    assert caught[0].filename == __file__
    assert set(result.points[5:, 0]) == {0, 1e-3}  # after the opening


def test_neighbours_share_vertices():
    """On a flat function 81 equal cells come first. Unshared, they would cost 82 trials."""
    points = minimize_anytime(lambda x: 0, [(0, 9)] * 2, maxfun=55).points.round(9).tolist()
    lattice = [[i, j] for i, j in product(range(10), repeat=2) if (i + j) % 2 == 0]
    assert points[:5] == [[4.5, 4.5], [1.5, 4.5], [7.5, 4.5], [4.5, 1.5], [4.5, 7.5]]
    assert sorted(points[5:]) == lattice


@pytest.mark.parametrize("n", [1, 2, 5, 12])
def test_a_quadratic_is_solved_to_many_digits(n):
    centre = np.linspace(-0.7, 0.4, n)
    result = minimize_anytime(
        lambda x: (np.cumsum(x - centre) ** 2).sum(), [(-1, 1)] * n, maxfun=60 * n
    )
    assert result.x == pytest.approx(centre, abs=1e-5)


def test_it_keeps_improving_at_a_kink():
    result = minimize_anytime(lambda x: abs(x - [0.31, -0.57]).sum(), SQUARE, maxfun=600)
    assert result.fun < 1e-7 < result.values[:30].min()


def test_eps_is_how_far_a_worse_basin_is_refined():
    def f(x):
        return min(abs(x[0] - 0.47) ** 1.5, 0.1 + abs(x[0] - 0.9) ** 1.5)

    def trials_at_the_worse(eps):
        points = minimize_anytime(f, [(0, 1)], maxfun=200, eps=eps).points
        return (abs(points - 0.9) < 1e-5).sum()

    assert trials_at_the_worse(0.01) <= 1 < trials_at_the_worse(0)


def test_fixed_variables():
    result = minimize_anytime(bowl, Bounds([0.5, -1], [0.5, 1]), args=(-0.2,), maxfun=30)
    assert set(result.points[:, 0]) == {0.5}
    assert result.x == pytest.approx([0.5, -0.2])
    result = minimize_anytime(bowl, [(2, 2), (1, 1)], maxfun=30)
    assert (result.nfev, result.nit, result.success) == (1, 0, True)


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("n", [1, 2])
def test_a_box_with_few_floats_runs_out(n, normalize):
    bounds = [(1, 1 + 8 * math.ulp(1))] * n
    result = minimize_anytime(bowl, bounds, maxfun=1000, normalize=normalize)
    check_record(result, bounds)
    assert (result.status, result.success) == (Status.RESOLUTION, False)
    assert "floating-point resolution" in result.message
    assert len(set(result.points[:, 0])) == 9


@pytest.mark.parametrize("k", [0, 2, 4, 9, 60])
@pytest.mark.parametrize("kind", [KeyError, KeyboardInterrupt, StopIteration])
def test_an_exception_carries_the_trials(kind, k):
    left = iter(range(k, -1, -1))

    def f(x):
        if not next(left):
            raise kind
        return bowl(x)

    with pytest.raises(kind) as caught:
        minimize_anytime(f, SQUARE, maxfun=100)
    assert caught.value.result.status is Status.ERROR
    whole = minimize_anytime(bowl, SQUARE, maxfun=k + 2)
    assert np.array_equal(caught.value.result.points, whole.points[:k])


@pytest.mark.parametrize(
    ("bad", "message"), [(math.nan, "nan at x.*corners.*nan_policy"), ("1", "real number")]
)
def test_bad_values(bad, message):
    with pytest.raises(ValueError, match=message) as caught:
        minimize_anytime(lambda x: bad if x[0] < 0 else 5, SQUARE, maxfun=9)
    assert caught.value.result.values.tolist() == [5]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("maxfun", 1), ("eps", -1), ("normalize", "no"), ("callback", 3), ("bounds", [(1, 0)])],
        *[("log", [True]), ("nan_policy", "omit"), ("progress", "yes")],
        *[("workers", 0), ("workers", 1.5), ("workers", "all"), ("batch", 0), ("batch", True)],
        *[("x0", [0]), ("x0", [0, 2]), ("x0", [0, math.nan]), ("x0", "near"), ("x0", [0, 1j])],
        *[("known", 3), ("known", ([[0, 0]], [1, 2])), ("known", ([[0, 0, 0]], [1]))],
        *[("known", ([[0, 0]], [math.nan])), ("known", ([[0, 0]], [-math.inf]))],
    ],
)
def test_bad_arguments(name, value):
    with pytest.raises((ValueError, TypeError), match=f"^{name}"):
        minimize_anytime(pytest.fail, **{"bounds": SQUARE, "maxfun": 9, name: value})


def test_the_objective_may_write_into_x_and_keeps_its_numpy_settings():
    def f(x):
        assert np.geterr()["divide"] == "raise"
        value, x[:] = bowl(x), 99
        return np.array([value])

    with np.errstate(all="raise"):
        result = minimize_anytime(f, SQUARE, maxfun=200)
    assert np.array_equal(result.points, minimize_anytime(bowl, SQUARE, maxfun=200).points)


def test_callback_sees_each_iteration_and_can_stop():
    seen = []

    def callback(*, intermediate_result):
        seen.append(intermediate_result)
        if intermediate_result.fun < 1e-9:
            raise StopIteration

    result = minimize_anytime(bowl, SQUARE, maxfun=100, callback=callback)
    assert (result.status, result.values[-1]) == (Status.CALLBACK, result.fun)
    assert [earlier.nit for earlier in seen] == list(range(1, result.nit + 1))
    assert all(np.array_equal(r.values, result.values[: r.nit + 2]) for r in seen)


def test_a_call_with_every_option_of_the_first_release():
    seen = []
    options = {"args": (0.2,), "eps": 0.02, "normalize": False, "callback": seen.append}
    result = minimize_anytime(func=bowl, bounds=SQUARE, maxfun=40, **options)
    assert result.x == pytest.approx([0.2, 0.2])
    assert (result.nfev, result.nit, len(seen), result.status) == (40, 38, 38, Status.MAXFUN)
