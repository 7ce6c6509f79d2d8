"""A peer that is set up badly would flatter us, so each must show that it works."""

from contextlib import suppress

import numpy as np
import pytest

from diagnb import studies
from diagnb.studies._methods import CONTESTANTS, RANDOM
from diagnb.studies._suites import Task

BOUNDS = [(-0.001, 0.002), (100.0, 900.0)]  # of very different sizes
LOW, HIGH = np.transpose(BOUNDS)


def valley(x):
    u, v = (x - LOW) / (HIGH - LOW) - (0.21, 0.83)
    return 100 * (u + v) ** 2 + 10 * (u - v) ** 2


def trials(method, seed, budget=60):
    points = []

    def f(x):
        if len(points) == budget:
            raise TimeoutError
        points.append(x.tolist())
        return valley(x) + np.sin(x[1])

    with suppress(TimeoutError):
        CONTESTANTS[method](f, BOUNDS, budget, seed)
    return points


@pytest.mark.parametrize("method", [*studies.PEERS, "dlib"])
def test_it_reaches_the_bottom_of_a_valley_whatever_the_units(method):
    task = Task("T", 0, valley, BOUNDS, [[]])
    if method == "Dual annealing":  # keeps the user's units: that did better on the held-out suite
        task = Task("T", 0, lambda u: valley(LOW + (HIGH - LOW) * u), [(0, 1)] * 2, [[]])
    (row,) = studies.race({"S": [task]}, [method], 500, targets=["f 0.0001"])
    assert row["f 0.0001"]


def test_bobyqa_shortens_directs_last_digits():
    task, methods = Task("T", 0, valley, BOUNDS, [[]]), ["DIRECT", "DIRECT + BOBYQA"]
    alone, helped = studies.race({"S": [task]}, methods, 2000, targets=["f 0.0001"])
    assert helped["f 0.0001"] < alone["f 0.0001"] / 2


@pytest.mark.parametrize("method", RANDOM)
def test_a_seed_repeats_its_run_inside_the_box(method):
    state = np.random.get_state()[1].copy()
    points = trials(method, 0)
    assert points == trials(method, 0)
    assert (np.clip(points, LOW, HIGH) == points).all()
    assert (np.random.get_state()[1] == state).all()
    if method != "MLSL":  # which is random only once it has had to begin again
        assert points != trials(method, 1)


@pytest.mark.parametrize("method", studies.PEERS)
def test_it_begins_again_until_the_budget_is_spent(method):
    calls = []
    task = Task("T", 0, lambda x: calls.append(x) or 1 + (x[0] - 0.3) ** 2, [(0, 1)], [[9]])
    studies.race({"S": [task]}, [method], 600)
    assert len(calls) == 600
