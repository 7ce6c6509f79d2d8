"""The applied problems are sound."""

import pickle
from itertools import product
from math import isfinite

import numpy as np
import pytest

from benchmarks.applications import suites

TASKS = [task for tasks in suites().values() for task in tasks]
each_task = pytest.mark.parametrize("task", TASKS, ids=lambda task: task.family)


@each_task
def test_f_is_finite_at_the_corners_and_the_centre(task):
    points = [*product(*task.bounds), np.mean(task.bounds, axis=1)]
    assert all(isfinite(task(np.array(x, dtype=float))) for x in points)


@each_task
def test_the_minimizer_is_in_the_box_and_no_point_nearby_is_better(task):
    (low, high), x = np.transpose(task.bounds), np.array(task.minimizers[0])
    assert np.all((low <= x) & (x <= high))
    assert pickle.loads(pickle.dumps(task))(x) == task.f_min > 0
    axes = np.diag(high - low)
    directions = [*axes, *-axes, *np.random.default_rng(0).uniform(-1, 1, (8, len(x))) @ axes]
    for size, direction in product((1e-2, 1e-4), directions):
        assert task(np.clip(x + size * direction, low, high)) >= 0.999 * task.f_min
