import pickle

import numpy as np
import pytest
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

import diagnb

PROBLEMS = [diagnb.problem(k) for k in range(1, 21)] + [diagnb.problem(k, n=3) for k in (15, 16)]


@pytest.mark.parametrize("p", PROBLEMS, ids=lambda p: p.name)
def test_multistart_finds_the_listed_minimum_and_no_other_minimizer(p):
    # One start in each of the lowest hollows of a grid.
    axes = [np.linspace(low, high, {2: 141, 3: 21}[p.n]) for low, high in p.bounds]
    grid = np.stack(np.meshgrid(*axes), axis=-1)
    z = np.reshape([p(x) for x in grid.reshape(-1, p.n)], grid.shape[:-1])
    hollow = z == minimum_filter(z, size=3)
    starts = grid[hollow][np.argsort(z[hollow])[:30]]
    tight = {"ftol": 1e-15, "gtol": 1e-9}
    ends = [minimize(p, x, bounds=p.bounds, jac="3-point", options=tight) for x in starts]
    assert min(end.fun for end in ends) == pytest.approx(p.f_min, abs=1e-9)
    found = np.array([end.x for end in ends if end.fun < p.f_min + 1e-9])
    distance = np.linalg.norm(found[:, None] - p.minimizers, axis=2)
    assert distance.min(axis=1).max() < 1e-3, "a minimizer is not listed"
    assert distance.min(axis=0).max() < 1e-3, "a listed minimizer was not found"
    for x in p.minimizers:
        assert p(x) == pytest.approx(p.f_min, abs=1e-11)


@pytest.mark.parametrize("number", [15, 16])
def test_any_dimension(number):
    p = diagnb.problem(number, n=7)
    assert p.bounds == [(-10, 10)] * 7
    assert p(p.minimizers[0]) == pytest.approx(0, abs=1e-25)
    assert p([1] * 6 + [2]) > 0.01
    assert pickle.loads(pickle.dumps(p)) == p != diagnb.problem(number)


def test_problem_11_keeps_the_true_pi():
    assert abs(diagnb.problem(11)([1, 1])) < 1e-14


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0,), "1 to 20"),
        ((2.5,), "1 to 20"),
        (("3",), "1 to 20"),
        ((15, 1), "n must"),
        ((3, 3), "only"),
    ],
)
def test_unknown_problem(arguments, message):
    with pytest.raises(ValueError, match=message):
        diagnb.problem(*arguments)


@pytest.mark.parametrize("x", [[1, 2, 3], 1, [[1, 2], [3, 4]]])
def test_wrong_point(x):
    with pytest.raises(ValueError, match="2 coordinates"):
        diagnb.problem(15)(x)
