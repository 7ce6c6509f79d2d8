"""The strand of the trend: a quadratic through ever smaller clouds of trials, to see past ripples.

A descent's fit passes through its few trials, so it falls into the nearest ripple. This one only
passes near many, which averages out ripples, steps and noise.
"""

from math import sqrt

import numpy as np

from diagnb._anytime.descent import Descent
from diagnb._anytime.memory import Memory, Steps, Strand
from diagnb._anytime.quadratic import fit_trend, lowest_in_ball
from diagnb._objective.types import Array

SPREADS = 0.25 * 0.6 ** np.arange(10)  # of the clouds, as fractions of the box's sides
KEPT, FITTED = 2000, 600  # the most trials that are kept and fitted: a bound on the time per trial


def trend(memory: Memory, batch: int) -> Strand:
    """Start at the best trial. Draw a cloud, move to the fit's lowest point, shrink, and repeat."""
    n, random = memory.n, np.random.RandomState(3)
    points, values = np.empty((0, n)), np.empty(0)  # only its own: a descent's crowd into one pit
    while True:
        while not (memory.roughness.dips or memory.roughness.kinked):
            yield None
        centre, shape = np.array(memory.best_point), np.eye(n)
        for spread in SPREADS:
            steps = spread * random.standard_normal((2 * n + 2, n)) @ shape.T
            cloud = _reflected(centre + np.vstack([steps, -steps]))
            found = yield from memory.ask(cloud)
            if not (valid := found < memory.ceiling).any():
                break
            points = np.vstack([points, cloud[valid]])[-KEPT:]
            values = np.append(values, found[valid])[-KEPT:]

            axes = spread * sqrt(n) * shape  # in these the cloud lies around the unit sphere
            S = np.linalg.solve(axes, (points - centre).T).T
            near = (S * S).sum(axis=1).argsort()[: min(10 * len(cloud), FITTED)]
            if not (rise := values[near] - values[near].min()).any():
                break
            g, H = fit_trend(S[near], rise / rise.max())
            h, turn = np.linalg.eigh(H)
            centre = (centre + axes @ turn @ lowest_in_ball(g @ turn, h)).clip(0, 1)
            shape = shape @ turn * _stretch(abs(h))
            yield from _try(memory, centre, float(np.quantile(found[valid], 0.2)), batch)


def _reflected(points: Array) -> Array:
    """Mirrored in the cube's faces until they lie inside. Clipping would crowd the faces."""
    return 1 - abs(1 - points % 2)


def _stretch(sizes: Array) -> Array:
    """Factors that take the cloud half way to the fit's level sets, at constant volume."""
    logs = np.log(sizes / (sizes.max() or 1) + 0.05)  # 0.05: no axis counts as wholly flat
    factors: Array = np.exp((logs.mean() - logs) / 4)
    return factors


def _try(memory: Memory, point: Array, low: float, batch: int) -> Steps[None]:
    """Try a point, and if it lies below `low`, the bottom of its ripple.

    At a new best trial the strand of descents takes over.
    """
    values = yield from memory.ask(point[None])
    if memory.best < values[0] < low:
        descent = Descent(memory, point[None], values, 0.02, batch)
        yield from descent.begin()
        while descent.value > memory.best and descent.reach > 0.003:
            yield from descent.step()
