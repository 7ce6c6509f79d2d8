"""A user's script. `python user.py METHOD` fails if a worker computes another function."""

import enum
import functools
import importlib
import multiprocessing
import os
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import model
import numpy as np
from numpy.random import random as draw

import diagnb

BOX = [(0, 1)]
SHIFT, LOADED, LEVEL = 0, None, 0
LOCK, LOG = threading.Lock(), open("log", "a")  # noqa: SIM115
Mode = enum.Enum("Mode", "fast slow")


class Diverged(Exception):
    pass


class Simulator:
    """It cannot be pickled."""

    def __init__(self):
        self.lock, self.gain = threading.Lock(), 1


class Large:
    def __init__(self):
        self.data = np.ones(10_000)

    def __setstate__(self, state):
        vars(self).update(state)
        with open("arrivals", "a") as file:
            print(os.getpid(), file=file)


SIMULATOR = Simulator()


@functools.cache
def offset():
    return SHIFT


def f(x, mode=Mode.slow, large=None):
    with LOCK:
        print(x, file=LOG, flush=True)
    return x[0] + SHIFT + offset() + model.g() + 100 * (mode is Mode.fast)


def load():
    global LOADED, LEVEL
    LOADED, LEVEL = np.ones(3), 4


def uses_loaded(x):
    return LOADED.sum() + LEVEL + SHIFT


def diverges(x):
    raise Diverged(SHIFT)


def search(func, workers, *args):
    return diagnb.minimize_anytime(func, BOX, args=args, maxfun=8, batch=2, workers=workers)


def check(func, workers, *args):
    """The search, and on a pool a sweep too, agree with what this process computes."""
    result = search(func, getattr(workers, "map", workers), *args)
    assert result.values.tolist() == [func(x, *args) for x in result.points]
    if workers != 2:
        grid = (func, BOX), {"args": [args], "maxfun": [3, 4, 5]}
        rows = diagnb.sweep(*grid, executor=workers, progress=False)
        assert rows == diagnb.sweep(*grid, progress=False) and rows[0]["error"] is None


def warning(call):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        call()
    (text,) = [str(w.message) for w in said if w.category is UserWarning]
    return text


def arrivals():
    pids = Path("arrivals").read_text().split() if Path("arrivals").exists() else []
    Path("arrivals").unlink(missing_ok=True)
    return sorted(pids.count(pid) for pid in set(pids))


if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    warnings.simplefilter("error", UserWarning)

    # Our own processes: settings made here, a lock, a file, an enum, a lambda and large args.
    SHIFT, model.SCALE, model.Config.bias = 1, 3, 5
    check(lambda x, *args: f(x, *args), 2, Mode.fast, Large())
    assert arrivals() in ([], [1], [1, 1])
    np.random.seed(0)
    assert len(set(search(lambda x: np.random.random() + draw(), 2).values)) == 8

    # The user's pool, which lives through edits.
    with ProcessPoolExecutor(1, initializer=load) as pool:
        pool.submit(int).result()
        assert set(search(uses_loaded, pool.map).values) == {8}
        check(f, pool, Mode.fast, Large())
        assert arrivals() == [2]  # once for the search, and once for the sweep
        SHIFT, model.SCALE = 2, 7
        offset.cache_clear()
        check(f, pool)
        assert set(search(uses_loaded, pool.map).values) == {9}
        model.WEIGHTS = Mode.fast
        check(lambda x: model.WEIGHTS is Mode.fast, pool)
        model.WEIGHTS = None
        check(lambda x: getattr(model, "WEIGHTS") is None, pool)  # noqa: B009
        pool.submit(model.set_up).result()
        assert search(lambda x: model.TABLE[0] + SHIFT, pool.map).fun == 8
        Path("model.py").write_text(Path("model.py").read_text().replace("SCALE +", "11 * SCALE -"))
        importlib.reload(model)
        check(f, pool)

        def f(x):
            return 2 * x[0] - SHIFT

        check(f, pool)
        try:
            search(diverges, pool.map)
        except Diverged as error:
            assert error.args == (2,)

        # Where the right answer cannot be had.
        rng, SIMULATOR.gain = np.random.default_rng(0), 2
        assert "generator" in warning(lambda: search(lambda x, g: g.random(), pool.map, rng))
        assert "SIMULATOR" in warning(lambda: search(lambda x: SIMULATOR.gain, pool.map))
    LOG.close()
    print("all is well")
