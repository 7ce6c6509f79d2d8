"""`polish=True`: the published trials, then polls that bound the slope."""

import math
import pickle
from itertools import count
from operator import mul
from pathlib import Path
from random import Random

import numpy as np
import pytest

import diagnb
from diagnb import Search, Status, minimize, paper

SQUARE = [(0, 1), (0, 1)]
# Himmelblau's function is a polynomial, so this stall is the same with any math library.
P, STALLS = diagnb.problem(10), {"r": 1.1, "C": 0, "eps": 1e-5}
ROUGH, FINE = (minimize(P, P.bounds, **STALLS, polish=polish) for polish in (False, True))


def bowl(x):
    return 2 * (x[0] - 0.9) ** 2 + (x[1] - 0.1) ** 2


def polishing(f=P, **options):
    return Search(f, P.bounds, **STALLS, polish=True, **options)


def assert_unbroken(result):
    assert np.array_equal(result.points, FINE.points)
    assert (result.nit, result.status, result.message) == (FINE.nit, FINE.status, FINE.message)


def dot(u, v):
    return math.fsum(map(mul, u, v))


def waves(rng, n):
    """A random smooth function, its gradient, and a Lipschitz constant of the gradient."""
    terms = [([rng.gauss(0, 3) for _ in range(n)], rng.uniform(0, 7)) for _ in range(4)]
    return (
        lambda x: math.fsum(math.sin(dot(w, x.tolist()) + phase) for w, phase in terms),
        lambda x: sum(np.array(w) * math.cos(dot(w, x) + phase) for w, phase in terms),
        sum(dot(w, w) for w, _ in terms),
    )


def valley(rng, n):
    """The same for a valley across the axes, whose lowest point may lie outside the cube."""
    across = np.array([rng.gauss(0, 1) for _ in range(n)])
    A = np.eye(n) + 20 * np.outer(across, across) / (across @ across)
    c = np.array([rng.uniform(-0.3, 1.3) for _ in range(n)])
    return lambda x: (x - c) @ A @ (x - c), lambda x: 2 * A @ (x - c), 2 * 21


def steepest_descent(gradient, x):
    """The fastest fall of f along an axis, within the unit cube."""
    g = gradient(x)
    return max([0, *g[x > 0], *-g[x < 1]])


class Hasty(diagnb.ndal.Method):
    """The method, which claims success after 300 trials at the latest: a stall at little cost."""

    def iterate(self, maxfun):
        return Status.CONVERGED if self.k > 300 else super().iterate(maxfun)


@pytest.mark.parametrize("partition", ["bisection", "2n"])
@pytest.mark.parametrize("family", [waves, valley])
def test_success_bounds_the_slope(family, partition):
    rng, stalls, on_a_face = Random(0), 0, 0
    options = {"partition": partition, "r": 1.01, "C": 0, "eps": 1e-5, "method": Hasty}
    for n in [2, 3, 4, 5] * 2:
        f, gradient, M = family(rng, n)
        rough, fine = (minimize(f, [(0, 1)] * n, **options, polish=p) for p in (False, True))
        assert np.array_equal(fine.points[: rough.nfev], rough.points)
        assert fine.success and fine.nit == rough.nit
        assert ((fine.points >= 0) & (fine.points <= 1)).all()
        bound = M * 1e-5 * math.sqrt(n) / 2
        assert steepest_descent(gradient, fine.x) <= bound
        stalls += steepest_descent(gradient, rough.x) > 100 * bound
        on_a_face += bool({0, 1} & set(fine.x))
    assert stalls and on_a_face


class Idle(diagnb.ndal.Method):
    """The method's first two trials alone."""

    def iterate(self, maxfun):
        return Status.CONVERGED


def test_the_step_doubles_after_a_lower_poll_and_halves_back_to_h():
    result = minimize(lambda x: abs(x[0] - 6), [(0, 16)], eps=1 / 16, method=Idle, polish=True)
    # From 0 by steps of 1, 2 and 4 to 7. Then none is lower at 8, 4 or 2, and none is tried twice.
    assert result.points[2:, 0].tolist() == [1, 3, 7, 15, 11, 9, 5, 8, 6, 4]


def test_the_polls_cost_little_on_the_papers_shortest_runs():
    short = [run for run in paper.RUNS if paper.published(run) < 400 and run.problem != 11]
    more = []
    for run in short:
        p = diagnb.problem(run.problem, run.n)
        more.append(minimize(p, p.bounds, **run.options, polish=True).nfev - paper.published(run))
    assert min(more) > 0 and sum(more) < 0.03 * sum(map(paper.published, short))


@pytest.mark.parametrize("eps", [1e-4, 1e-7, 1e-15, 0])
def test_the_bowl_stalls_says_so_and_is_cured(eps):
    def f(x):
        return 1 + bowl(x)  # whose rounding hides the slope from a step of 1e-15

    rough, fine = (minimize(f, SQUARE, eps=eps, polish=polish) for polish in (False, True))
    assert math.dist(rough.x, (0.9, 0.1)) > 0.003 and rough.message.endswith("polish=True.")
    assert math.dist(fine.x, (0.9, 0.1)) < max(eps, 1e-7) and "polish=True" not in fine.message
    assert "polish ended" in fine.message
    assert rough.status is fine.status is (Status.CONVERGED if eps else Status.RESOLUTION)


@pytest.mark.parametrize("normalize", [False, True])
def test_the_sign_is_a_cell_of_over_100_stopping_lengths_at_the_best_trial(normalize):
    rng, signs = Random(0), set()
    for _ in range(12):
        f, eps = waves(rng, 2)[0], rng.choice([3e-3, 1e-3, 3e-4])
        search = Search(f, [(1, 2), (-2, -1)], r=1.1, C=1, eps=eps, normalize=normalize)
        x = search.run().x
        longest = max(c.diagonal for c in search.cells if (c.a <= x).all() and (x <= c.b).all())
        signs.add(sign := "polish=True" in search.result.message)
        assert sign == (longest > 100 * eps * math.sqrt(2)) and search.result.success
    assert signs == {False, True}


@pytest.mark.parametrize(("eps", "sign"), [(0.01, False), (0.00999, True)])
def test_the_sign_begins_just_over_100_stopping_lengths(eps, sign):
    assert ("polish" in minimize(sum, [(0, 100)], eps=eps, method=Idle).message) == sign


@pytest.mark.parametrize(("eps", "first", "last"), [(2**-20, 2**-20, 2**-20), (0, 2**-26, 2**-52)])
def test_the_first_and_the_last_step(eps, first, last):
    result = minimize(sum, [(0, 1)], eps=eps, method=Idle, polish=True)
    assert result.points[[2, -1], 0].tolist() == [first, last]


def test_no_sign_before_the_method_has_finished_or_at_a_minimum():
    assert "polish" not in minimize(P, P.bounds, **STALLS, maxfun=ROUGH.nfev - 1).message
    sound = minimize(lambda x: abs(x[0] - 0.3), [(0, 1)], eps=0, maxfun=1000)
    assert sound.status is Status.RESOLUTION and "polish" not in sound.message


@pytest.mark.parametrize("normalize", [False, True])
def test_polls_follow_the_axes_of_rescaled_and_fixed_variables(normalize):
    def f(x):
        return bowl([(math.log10(x[0]) + 6) / 3, (x[2] - 0.1) / 3])

    bounds = [(1e-6, 1e-3), (7, 7), (0.1, 3.1)]
    options = {"eps": 1e-6, "log": [True, False, False], "normalize": normalize}
    rough, fine = (minimize(f, bounds, **options, polish=polish) for polish in (False, True))
    assert rough.fun > 1e-6 and fine.fun < 1e-11 and fine.success
    assert (fine.points[:, 1] == 7).all()
    for k in range(rough.nfev, fine.nfev):
        assert np.count_nonzero(fine.points[k] != fine.points[fine.values[:k].argmin()]) == 1


def test_a_step_lost_to_rounding_goes_to_the_next_float():
    low = 2.0**40  # floats lie 2⁻¹² apart here, far more than the first step
    rough, fine = (
        minimize(lambda x: bowl(x - low), [(low, low + 1)] * 2, eps=0, polish=polish)
        for polish in (False, True)
    )
    assert math.dist(fine.x - low, (0.9, 0.1)) < 2**-12 < math.dist(rough.x - low, (0.9, 0.1))
    for sign, nearest in [(1, low + 2**-12), (-1, low + 1 - 2**-12)]:
        result = minimize(
            lambda x, s: s * x[0], [(low, low + 1)], args=sign, eps=0, method=Idle, polish=True
        )
        assert result.points[2:, 0].tolist() == [nearest]


def test_a_corner_a_plateau_and_a_box_of_one_point():
    for f, eps, polls in [(sum, 0.01, 2), (lambda x: 0, 0.3, 2)]:
        rough, fine = (minimize(f, SQUARE, eps=eps, polish=polish) for polish in (False, True))
        assert (fine.nfev - rough.nfev, fine.x.tolist(), fine.success) == (polls, [0, 0], True)
    assert minimize(sum, [(1, 1)], polish=True).nfev == 1


def test_every_budget_is_kept_and_the_search_goes_on():
    search = polishing()
    for maxfun in range(ROUGH.nfev - 2, FINE.nfev):
        result = search.run(maxfun)
        assert maxfun - 2 < result.nfev <= maxfun and result.status is Status.MAXFUN
        assert ("polish" in result.message) == (maxfun >= ROUGH.nfev)
        assert f"maxfun={maxfun}" in result.message and "ended" not in result.message
    assert_unbroken(search.run(FINE.nfev))
    assert_unbroken(search.run(2))


def test_each_poll_is_a_step_and_is_shown_to_the_callback():
    seen = []
    search = polishing(callback=lambda result: seen.append(result.nfev))
    steps = next(i for i in count() if not search.step())
    assert seen == [*range(4, ROUGH.nfev, 2), *range(ROUGH.nfev, FINE.nfev + 1)]
    assert steps == len(seen)
    assert_unbroken(search.result)
    assert len(search.cells) == ROUGH.nit + 1


def test_the_callback_can_stop_the_polls():
    def stop(result):
        if result.nfev == 100:
            raise StopIteration

    search = polishing(callback=stop)
    assert (search.run().nfev, search.result.status) == (100, Status.CALLBACK)
    assert_unbroken(search.run())


@pytest.mark.parametrize("fault", [RuntimeError, KeyboardInterrupt, math.nan, -math.inf])
@pytest.mark.parametrize("k", [ROUGH.nfev, 100, FINE.nfev - 1])
def test_a_poll_that_fails_loses_no_trial(k, fault):
    calls = count()

    def f(x):
        if next(calls) != k:
            return P(x)
        if isinstance(fault, float):
            return fault
        raise fault

    search = polishing(f)
    with pytest.raises(ValueError if isinstance(fault, float) else fault) as caught:
        search.run()
    assert (caught.value.result.nfev, caught.value.result.success) == (k, False)
    assert_unbroken(search.run())
    assert next(calls) == FINE.nfev + 1


@pytest.mark.parametrize("k", [20, ROUGH.nfev, 100, FINE.nfev])
def test_a_pickled_search_goes_on_without_repeating_a_trial_or_a_callback(k):
    search, calls, seen = polishing(), [], []
    search.run(k)
    copy = pickle.loads(pickle.dumps(search))
    assert repr(copy.result) == repr(search.result)
    copy.func = lambda x: calls.append(x) or P(x)
    assert_unbroken(copy.run(callback=seen.append))
    assert len(calls) == FINE.nfev - k and all(result.nfev > k for result in seen)


def test_format_3_opens_and_goes_on():
    # `polishing()`, stopped among the polls by maxfun=100. Never remake this file.
    stored = (Path(__file__).parents[1] / "data" / "search_format3.pickle").read_bytes()
    search = pickle.loads(stored)
    assert (search.result.nfev, search.result.status) == (100, Status.MAXFUN)
    assert (search.run().nfev, search.result.success) == (190, True)


def test_only_a_search_with_polish_is_stored_in_format_3():
    plain, polished = (Search(P, P.bounds, polish=p).__getstate__() for p in (False, True))
    assert (plain["format"], polished["format"]) == (1, 3)
    assert "polish" not in plain["options"]


def test_polls_on_record_are_not_taken_for_the_trials_of_a_smaller_eps():
    search = polishing()
    search.run()
    state = search.__getstate__()
    state["options"]["eps"] /= 100
    search.__setstate__(state)
    with pytest.raises(ValueError, match=f"stored trial {ROUGH.nfev + 1} "):
        search.run()
    assert search.result.nfev == FINE.nfev


def test_a_sweep_can_vary_polish():
    rows = diagnb.sweep([P], STALLS | {"polish": [False, True]}, progress=False)
    assert [(row["nfev"], row["message"]) for row in rows] == [
        (result.nfev, result.message) for result in (ROUGH, FINE)
    ]
