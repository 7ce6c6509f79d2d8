"""The written answers state what a slider shows. No stored output guards that."""

import math
import random
import re

import nbformat
import numpy as np
import pytest

import diagnb
from diagnb._cli.runner import notebook_folder
from diagnb.course import search_1d


def lesson(number, until):
    """The lesson's names, as far as the code cell that holds `until`. Nothing is drawn."""
    (path,) = (notebook_folder() / "lessons").glob(f"{number}_*.ipynb")
    names = {}
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "code" and not cell.source.startswith(("sliders(", "if check(")):
            exec(cell.source, names)
            names["show"] = lambda draw: None
            if until in cell.source:
                return type("Lesson", (), names)
    raise LookupError(until)


def test_lesson_1():
    one = lesson(1, "def F(")
    starts = [s / 10 for s in range(27, 76) if abs(one.descend(s / 10)[-1] - 5.15) < 0.1]
    assert (starts[0], starts[-1], len(starts)) == (4.2, 6.2, 21)
    right = [(i, round(x, 2)) for i, (x, _) in enumerate(one.tried, start=1) if x > 6.2]
    assert right == [(2, 7.5), (9, 6.72)]
    assert round(one.F(one.tried[:9])[one.grid > 6.2].min(), 2) == -1.27


def test_lesson_2():
    two = lesson(2, "def search_with_guess(")
    guesses = [1.2, 1.5, 2, 3, 4, 6, 9, 14, 20]
    assert [K for K in guesses if two.f(two.search_with_guess(K)).min() < -1] == guesses[4:]

    def rescues(name, values):
        start = {"estimate": "global", "r": 1.5, "C": 0}
        return [
            v for v in values if diagnb.minimize(two.f, two.bounds, **start | {name: v}).fun < -1
        ]

    assert rescues("r", [1.1, 1.5, 2, 3, 4, 6]) == [3, 4, 6]
    assert rescues("C", [0, 3, 10, 30, 100]) == [100]
    assert rescues("eps", [0.03, 0.01, 0.003, 0.001]) == []


def test_lesson_3():
    three = lesson(3, "def global_rule(")
    for trials in 20, 40, 59:
        search = diagnb.Search(three.f, three.bounds, C=0, **three.settings)
        search.run(maxfun=trials)
        assert all(c.gamma > c.lam for c in search.cells if 3 < c.a[0] < 7.5)
        assert all(c.gamma < c.lam for c in search.cells if 8 < c.a[0] < 8.9)

    def whole_length(lam, d, mu, d_max):
        return max(lam, mu * d / 10)

    def finds(c):
        run, _ = search_1d(lambda x: three.f(x, c, 0.03), [(0, 10)], whole_length, **three.settings)
        return abs(run.x[0] - c) < 0.03

    assert sum(map(finds, np.linspace(3, 9, 30))) == 17


def test_lesson_4():
    p = diagnb.problem(10)
    local, shared = (diagnb.Search(p, p.bounds, r=1.1, estimate=e) for e in ("local", "global"))
    for split in range(320):
        if split < 10:
            chosen = max(local.cells, key=lambda cell: cell.R)
            assert sum(cell.diagonal > chosen.diagonal for cell in local.cells) < 3
        local.step()
        shared.step()
    by_size = sorted(local.cells, key=lambda cell: cell.diagonal)
    assert (round(by_size[0].K), round(by_size[-1].K), *by_size[-1].b) == (79, 686, 6, 6)
    assert {round(cell.K) for cell in shared.cells} == {523}


def test_lesson_6():
    p, start = diagnb.problem(14), {"estimate": "global", "r": 1.1}

    def fails(name, values):
        return [v for v in values if diagnb.minimize(p, p.bounds, **start | {name: v}).fun > -0.9]

    assert fails("r", [1.05, 1.1, 1.15, 1.2, 1.3, 1.5, 2]) == [1.05, 1.1]
    assert fails("C", [0, 5, 10, 20, 50, 100]) == [10]
    assert fails("eps", [0.02, 0.005, 0.003]) == [0.02, 0.005, 0.003]
    assert fails("estimate", ["local"]) == []

    p = diagnb.problem(8)
    runs = [diagnb.minimize(p, p.bounds, r=r, eps=1e-5) for r in (1.1, 1.3, 2)]
    assert [round(run.fun, 2) for run in runs] == [-169.81, -186.1, -186.73]
    assert 4 < runs[2].nfev / runs[0].nfev < 5


@pytest.fixture(scope="module")
def eight():
    return lesson(8, "def errors_of(")


def test_lesson_8(eight):
    ndal, direct, both = eight.methods
    for target in 1e-1, 1e-2, 1e-3, 1e-4, 1e-5:
        for budget in 100, 300:
            assert eight.solved(direct, budget, target) > eight.solved(both, budget, target)
        assert 0 < eight.solved(both, 400, target) - eight.solved(direct, 400, target) < 5
    assert [eight.solved(name, 400, 0.1) for name in (ndal, direct)] == [33, 43]

    best = [eight.errors_of(eight.then_compass(eight.direct), *task).min() for task in eight.tasks]
    for target in 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6:
        assert sum(np.less_equal(best, target)) - eight.solved(direct, 400, target) <= 1


def test_the_anytime_search_enters_the_race_as_lesson_8_says(eight):
    (path,) = (notebook_folder() / "lessons").glob("8_*.ipynb")
    text = "\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells)
    names = {"diagnb": diagnb}
    exec(re.search(r"(?s)```python\n(.*?)```", text)[1], names)
    errors = eight.errors_of(names["anytime"], *eight.tasks[0])
    assert len(errors) <= 400 and errors.min() < errors[0]


def test_the_race_does_not_hang_on_the_last_bits(eight):
    noise = random.Random(0)

    def elsewhere(q):
        def f(x):
            return (value := q(x)) + noise.randint(-2, 2) * math.ulp(value)

        f.f_min = q.f_min
        return f

    for name, method in eight.methods.items():
        for (q, bounds), here in zip(eight.tasks, eight.race[name], strict=True):
            there = eight.errors_of(method, elsewhere(q), bounds)
            assert np.argmax(here <= 1e-5) == np.argmax(there <= 1e-5)
