"""SciPy's habits, and awkward bounds, options and values."""

import math
import re
import sys
from decimal import Decimal
from fractions import Fraction
from random import Random

import numpy as np
import pytest
from scipy.optimize import Bounds

from diagnb import Search, Status, minimize
from diagnb._objective.box import Box
from diagnb._objective.inputs import refuse_unknown
from diagnb._objective.trials import Trials

SQUARE = [(-1, 1), (-1, 1)]
PARTITIONS = ["bisection", "2n"]


def bowl(x, centre=0.3):
    return float(((x - centre) ** 2).sum())


def same(result, other):
    return np.array_equal(result.points, other.points)


@pytest.mark.parametrize("args", [(-0.5,), [-0.5], -0.5])
def test_args(args):
    assert minimize(bowl, SQUARE, args=args).x == pytest.approx([-0.5, -0.5], abs=0.03)


@pytest.mark.parametrize(
    "bounds",
    [
        np.array(SQUARE),
        np.float32(SQUARE),
        Bounds([-1, -1], [1, 1]),
        Bounds(-1, [1, 1]),
        ([-1, 1],) * 2,
    ],
)
def test_forms_of_bounds(bounds):
    assert same(minimize(bowl, bounds), minimize(bowl, SQUARE))


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(1, -1), (-1, 1)], r"bounds\[0\] = \(1, -1\) is empty"),
        ([(0, 1), (0, math.inf)], r"bounds\[1\] = \(0, inf\) must be two finite"),
        ([(0, None)], r"bounds\[0\].*finite"),
        (np.array([[1.0, 0.0]]), r"bounds\[0\] = \[1.0, 0.0\] is empty"),
        ([(-2e307, 0)], r"bounds\[0\].*overflow"),
        ([(0, 2e307)], r"bounds\[0\].*overflow"),
        ([(None, 1)], r"bounds\[0\].*finite"),
        ([(math.nan, 1)], r"bounds\[0\].*finite"),
        ([(0, 10**400)], r"bounds\[0\].*finite"),
        ([("0", "1")], r"bounds\[0\].*finite"),
        (Bounds(), r"bounds\[0\].*finite"),
        ([(-1e308, 1e308)], r"bounds\[0\].*overflow"),
        ([(0, 1, 2)], r"bounds\[0\].*not a \(low, high\) pair"),
        ([()], r"bounds\[0\].*not a \(low, high\) pair"),
        ((0, 1), "for one variable"),
        ([], "one .* pair per variable"),
        (None, "one .* pair per variable"),
        ({(0, 1), (2, 3)}, "one .* pair per variable"),
    ],
)
def test_bad_bounds(bounds, message):
    with pytest.raises(ValueError, match=message):
        minimize(pytest.fail, bounds)


@pytest.mark.parametrize(
    ("name", "accepts", "values"),
    [
        ("r", "greater than 1", [1, 0.5, math.nan, math.inf, "1.3", None, [2, 3]]),
        ("C", "at least 0", [-1, math.inf, True]),
        ("xi", "greater than 0", [0, -1e-6]),
        ("eps", "0 to 1", [-0.01, 2, math.nan]),
        ("maxfun", "whole number of at least 2", [1, 0, 2.5, math.inf, None]),
        ("estimate", "'local' or 'global'", ["Local", "loacl", None, np.array(["local"])]),
        ("partition", "'bisection' or '2n'", ["2^n", 2, ["2n"]]),
        ("normalize", "True or False", ["no", None, 2]),
        ("polish", "True or False", ["L-BFGS-B", None, 1.0]),
    ],
)
def test_bad_options(name, accepts, values):
    for value in values:
        with pytest.raises(ValueError, match=f"^{name} must be .*{accepts}"):
            minimize(pytest.fail, SQUARE, **{name: value})


def test_things_that_cannot_be_called():
    with pytest.raises(TypeError, match="func must"):
        minimize(SQUARE, SQUARE)
    for callback in (3, lambda: None, lambda x, f: None):
        with pytest.raises(TypeError, match="callback must"):
            minimize(pytest.fail, SQUARE, callback=callback)


def test_callback_sees_each_iteration_and_can_stop():
    seen = []

    def callback(*, intermediate_result):
        seen.append(intermediate_result)
        if intermediate_result.nit == 40:
            raise StopIteration

    result = minimize(bowl, SQUARE, callback=callback)
    assert (result.status, result.success, result.nfev) == (Status.CALLBACK, False, 82)
    assert "StopIteration" in result.message
    for nit, earlier in enumerate(seen, start=1):
        assert np.array_equal(earlier.points, result.points[: 2 + 2 * nit])
        assert earlier.fun == earlier.values.min() == bowl(earlier.x)
    with pytest.raises(ValueError, match="read-only"):
        seen[0].values[0] = -1


def test_callback_with_another_name():
    seen = []
    assert minimize(bowl, SQUARE, callback=seen.append).nit == len(seen)


def test_callback_that_takes_no_keyword():
    seen = []
    minimize(bowl, SQUARE, maxfun=4, callback=lambda intermediate_result, /: seen.append(0))
    assert seen == [0]


def test_a_result_is_the_users_to_change():
    result = minimize(bowl, SQUARE, maxfun=4)
    assert result.points.flags.writeable and result.values.flags.writeable


def test_a_failed_trial_is_never_the_best():
    trials = Trials(bowl, (), Box([(0, 1)], False))
    trials.restore([((0.0,), math.nan), ((1.0,), 5.0)])
    result = trials.result(0, Status.RUNNING, "")
    assert result.fun == 5 and result.values.flags.writeable


@pytest.mark.parametrize(
    ("known", "message"),
    [(["eps", "r"], "'Epss'. Did you mean 'eps'\\? .*: eps, r"), ([], "'Epss'. The .*: none")],
)
def test_an_unknown_name_gets_the_nearest_known_one(known, message):
    with pytest.raises(ValueError, match=message):
        refuse_unknown([*known, "Epss"], known)


def test_result_prints_briefly():
    text = repr(minimize(bowl, SQUARE))
    assert len(text.splitlines()) == 6
    assert "eps=0.01" in text
    for n, shown in [(12, 12), (13, 6)]:
        assert (
            re.findall(r"0\.3+", repr(minimize(bowl, [(1 / 3, 1)] * n, maxfun=2)))
            == ["0.333333"] * shown
        )


@pytest.mark.parametrize("partition", PARTITIONS)
def test_normalize_searches_the_cube_and_reports_in_the_users_units(partition):
    scale = np.array([2.0**-10, 2.0**10])  # powers of two scale without rounding
    bounds = [(0, side) for side in scale]
    search = Search(lambda x: bowl(x / scale), bounds, normalize=True, partition=partition)
    cube = minimize(bowl, [(0, 1)] * 2, partition=partition)
    assert np.array_equal(search.run().points, cube.points * scale)
    assert np.array_equal(search.result.x, cube.x * scale)
    assert np.array_equal(np.max([cell.b for cell in search.cells], axis=0), scale)


def test_thin_box_warns_at_the_users_line():
    with pytest.warns(UserWarning, match=r"bounds\[0\].*normalize") as caught:
        minimize(bowl, [(0, 1e-3), (0, 1e3)])
    assert caught[0].filename == __file__
    assert "diagonal (10)" in str(caught[0].message)


@pytest.mark.parametrize(
    ("side", "eps", "warns"), [(0.99, 0.5, True), (1, 0.5, False), (0.99, 0.09, False)]
)
def test_a_thin_side_is_below_a_tenth_of_the_longest_and_the_stopping_length(
    side, eps, warns, recwarn
):
    Search(bowl, [(0, side), (0, 10)], eps=eps)
    assert len(recwarn) == warns


@pytest.mark.parametrize(
    ("huge", "shown"), [(10**400, "inf"), (-(10**400), "-inf")], ids=["+", "-"]
)
def test_an_integer_that_overflows_keeps_its_sign(huge, shown):
    with pytest.raises(ValueError, match=f"returned {shown} "):
        minimize(lambda x: huge, SQUARE)


def test_bounds_and_values_may_reach_1e307():
    assert minimize(lambda x: 10**307, [(0, 1e307)], maxfun=2).fun == 1e307


@pytest.mark.parametrize(
    ("side", "options"),
    [(1e10, {"xi": 1e297}), (1e-10, {"xi": 1e306}), (1, {"xi": 1e8, "r": 1e300})],
)
def test_options_that_overflow(side, options):
    with pytest.raises(ValueError, match="overflows"):
        minimize(lambda x: 0, [(0, side)], **options, maxfun=2)


@pytest.mark.parametrize("options", [{"normalize": True}, {"log": True}])
def test_the_ends_of_a_rescaled_side_are_the_users_own(options):
    rng = Random(0)
    for _ in range(50):
        side = sorted(10 ** rng.uniform(-3, 1) * rng.random() for _ in "ab")
        assert minimize(sum, [side], **options, maxfun=2).points.ravel().tolist() == side


@pytest.mark.parametrize(
    "bad", [math.nan, math.inf, -math.inf, sys.float_info.max, 10**400, np.array([np.nan])]
)
def test_value_that_is_not_finite(bad):
    with pytest.raises(
        ValueError, match=r"returned \S*(nan|inf|e\+308) at x = \[1.0, 1.0\].*corners"
    ) as caught:
        minimize(lambda x: bad if x[0] == 1 else 5, SQUARE)
    assert caught.value.result.values.tolist() == [5]


@pytest.mark.parametrize(
    "kind",
    [
        int,
        np.int8,
        np.float32,
        np.float64,
        np.longdouble,
        Fraction,
        Decimal,
        np.array,
        np.atleast_2d,
    ],
)
def test_other_real_types(kind):
    result = minimize(lambda x: kind(round(20 * bowl(x))), SQUARE, maxfun=200)
    assert same(result, minimize(lambda x: float(round(20 * bowl(x))), SQUARE, maxfun=200))
    assert type(result.fun) is float


@pytest.mark.parametrize(
    "bad",
    [
        None,
        "1.5",
        b"1",
        1 + 0j,
        np.complex128(1),
        np.ones(2),
        np.array([]),
        (1.0, [2.0, 3.0]),
        {},
        np.ma.masked,
        np.datetime64(1, "ns"),
        np.array("1.5", dtype=object),
    ],
)
def test_other_values_are_refused(bad):
    with pytest.raises(ValueError, match=r"one real number, but at x = \[-1.0, -1.0\]") as caught:
        minimize(lambda x: bad, SQUARE)
    assert caught.value.result.nfev == 0


def test_a_number_that_converts_itself():
    class Exact:
        def __float__(self):
            return 2.5

    assert minimize(lambda x: Exact(), SQUARE, maxfun=2).fun == 2.5


def test_slopes_below_xi_are_pointed_out():
    assert "lower xi" in minimize(lambda x: 1e-9 * bowl(x), SQUARE, maxfun=50).message
    assert "xi" not in minimize(lambda x: 1e-9 * bowl(x), SQUARE, xi=1e-15).message
    for slope in (0, 1):  # no slope at all, or one that equals xi
        assert "xi" not in minimize(np.dot, [(0, 1)], args=([slope],), xi=1, maxfun=2).message
    search = Search(lambda x: 1e-9 * bowl(x), SQUARE)
    assert search.step() and "xi" not in search.result.message


def test_a_side_too_thin_to_cut_does_not_stop_a_normalized_search():
    result = minimize(bowl, [(0.3, 0.1 + 0.2), (-1, 1)], normalize=True)
    assert result.success
    assert result.fun < 1e-3


def test_slopes_that_overflow():
    with pytest.raises(ValueError, match="overflows.*Scale the objective") as caught:
        minimize(lambda x: 1e306 if abs(x[0]) < 0.5 else 0, [(-1, 1)], C=1000)
    assert caught.value.result.values.tolist() == [0, 0, 1e306]


def test_objective_may_write_into_x_and_reuse_its_output():
    output = np.zeros(1)

    def vandal(x):
        output[0] = bowl(x)
        x[:] = 99
        return output

    assert same(minimize(vandal, SQUARE), minimize(bowl, SQUARE))


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("partition", PARTITIONS)
def test_fixed_variables_are_held(partition, normalize):
    options = {"partition": partition, "normalize": normalize}
    result = minimize(lambda x: bowl(x[1::2]), [(0.5, 0.5), (-1, 1), (2, 2), (-1, 1)], **options)
    assert (result.points[:, ::2] == (0.5, 2)).all()
    assert np.array_equal(result.points[:, 1::2], minimize(bowl, SQUARE, **options).points)


def test_all_variables_fixed():
    search = Search(bowl, Bounds([0.3, 1.3], [0.3, 1.3]))
    assert not search.step()
    result = search.run()
    assert (result.nfev, result.nit, result.fun, result.success, search.cells) == (
        1,
        0,
        1,
        True,
        [],
    )


@pytest.mark.parametrize("partition", PARTITIONS)
def test_one_variable(partition):
    result = minimize(bowl, [(-1, 1)], partition=partition)
    assert len(set(result.points[:, 0])) == result.nfev == 2 + result.nit
    assert result.x == pytest.approx([0.3], abs=0.02)


@pytest.mark.parametrize("maxfun", [2, 3, 50, 1e2])
@pytest.mark.parametrize("partition", PARTITIONS)
def test_budget(partition, maxfun):
    calls = []
    result = minimize(
        lambda x: calls.append(x) or bowl(x), SQUARE, partition=partition, maxfun=maxfun
    )
    assert maxfun - 5 < len(calls) == result.nfev <= maxfun
    assert (result.success, result.status) == (False, Status.MAXFUN)
    assert f"maxfun={maxfun:.0f}" in result.message


def test_partition_2n_in_many_variables():
    with pytest.raises(ValueError, match="at most 12 free variables, not 30.*'bisection'"):
        minimize(pytest.fail, [(0, 1)] * 30, partition="2n")
    assert minimize(bowl, [(0, 1)] * 12 + [(1, 1)] * 18, partition="2n", maxfun=9000).nfev == 8191
    assert minimize(bowl, [(0, 1)] * 30, maxfun=100).nfev == 100


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("low", [0, 1, 1e9])
def test_eps_0_stops_at_resolution(low, normalize):
    result = minimize(
        lambda x: x[0] - low, [(low, low + 1)], eps=0, normalize=normalize, maxfun=10**5
    )
    assert (result.status, result.success, result.fun) == (Status.RESOLUTION, False, 0)
    assert "resolution" in result.message
    assert len(set(result.points[:, 0])) == result.nfev


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("options", [{"normalize": True}, {"log": [True, False]}])
def test_no_point_is_tried_twice_where_the_users_floats_are_the_coarser(options, sign):
    bounds = [(1, 1 + 1e-13), (0, 0)]
    result = minimize(lambda x: sign * 1e13 * (x[0] - 1), bounds, eps=0, **options, maxfun=500)
    assert result.status is Status.RESOLUTION
    assert len(set(result.points[:, 0])) == result.nfev


def test_a_cut_must_fall_inside_the_edge_that_is_cut():
    box = Box(SQUARE, True)
    cuts = [box.separates((0.5, 0), (t, 0.1), (0.75, 0.2), 0) for t in (0.5, 0.6, 0.75)]
    assert cuts == [False, True, False]


def test_eps_0_stops_at_the_budget():
    assert minimize(lambda x: 0, SQUARE, eps=0, maxfun=500).status is Status.MAXFUN


def awkward_end(rng):
    anywhere = rng.uniform(-1, 1) * 10.0 ** rng.choice([0, rng.randint(-320, 300), 300])
    return rng.choice([anywhere, rng.choice([0, 5e-324, 1e-310, 1, 1 + 2**-52, 0.1, 0.3])])


@pytest.mark.filterwarnings("error", "ignore:bounds are read as", "ignore:.*is narrower than")
@pytest.mark.parametrize("scale", [0, 1e-300, 1, 1e300])
@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("partition", PARTITIONS)
def test_trials_stay_in_any_box_and_fun_is_the_least(partition, normalize, scale):
    def f(x):
        return scale * math.sin(hash(tuple(x.tolist())) % 1000)

    rng = Random(f"{partition} {normalize} {scale}")
    for eps in [0] * 14 + [0.3] * 6:  # the latter reach the polls
        bounds = [sorted(awkward_end(rng) for _ in "ab") for _ in range(rng.randint(1, 3))]
        options = {"partition": partition, "normalize": normalize, "eps": eps, "polish": True}
        try:
            result = minimize(f, bounds, **options, maxfun=100)
        except ValueError as error:
            assert "overflows" in str(error)
            result = error.result
        low, high = np.transpose(bounds)
        assert ((low <= result.points) & (result.points <= high)).all(), bounds
        assert result.fun == result.values.min() == f(result.x)
