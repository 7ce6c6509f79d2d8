"""A walk along a kink, where no quadratic fits: a level method on tangent planes.

Beside a kink f is smooth, so differences give its tangent plane there. Planes from all sides show
the kink itself, however steep. Each step is the shortest on which every plane promises a `drop`.
"""

from math import sqrt

import numpy as np

from diagnb._anytime.memory import Memory, Steps
from diagnb._objective.types import Array

MARGIN = 1e-3  # of the radius: steps keep off the kink, where differences would mix its sides
SQUEEZE = 0.75  # of lengths across a kink, each time that one is crossed, as in Shor's method


def walk(memory: Memory, radius: float) -> Steps[None]:
    """From the best trial, until 2n + 2 steps in a row gain nothing, or the planes leave no way."""
    n, x, fx = memory.n, np.array(memory.best_point), memory.best
    if (g := (yield from _gradient(memory, x, fx, radius))) is None:
        return
    planes, axes, drop, idle = [(x, fx, g)], np.eye(n), radius * sqrt(g @ g) / 2, 0
    while idle < 2 * n + 2 and radius > 1e-7 and fx <= memory.best:
        points, values, G = map(np.array, zip(*planes[-3 * n :], strict=True))
        # A plane that passes above f at x is trusted as little as one that far below.
        gaps = abs(fx - values - ((x - points) * G).sum(axis=1))
        A = radius * np.vstack([G, np.eye(n), -np.eye(n)]) @ axes
        margins = MARGIN * np.linalg.norm(A[: len(G)], axis=1)
        for _ in range(30):
            limits = np.concatenate([gaps - margins - drop, 1 - x, x])
            if (s := shortest_step(A, limits)) is not None:
                break
            drop, margins = drop / 2, margins * 0.8
        if s is None or s @ s < 1e-8:
            return
        y, length = (x + radius * axes @ s).clip(0, 1), radius * sqrt(s @ s)
        (fy,) = yield from memory.ask(y[None])
        gain = fx - fy
        if len(planes) == 2 and abs(gain) < 1e-3 * drop:
            return  # f is far flatter than both planes say, so their differences measured noise
        x, fx, idle = (y, fy, 0) if gain > 0 else (x, fx, idle + 1)
        if gain > drop / 2:
            drop, radius = 2 * drop, max(radius, 2 * length)
        elif (g := (yield from _gradient(memory, y, fy, radius))) is None:
            radius = length / 4
        else:
            if gain <= 0:  # where f is convex, the new plane alone rules this step out
                convex = fy + g @ (x - y) <= fx
                radius = 0.9 * radius if convex else 0.7 * max(length, radius / 2)
            if (across := (g - planes[-1][2]) @ axes).any():
                axes -= (1 - SQUEEZE) * np.outer(axes @ across, across) / (across @ across)
                axes /= SQUEEZE ** (1 / n)  # keeps the volume
            planes.append((y, fy, g))


def _gradient(memory: Memory, x: Array, fx: float, radius: float) -> Steps[Array | None]:
    """By differences, too short to cross a kink often. None where f fails or is flat."""
    if fx == np.inf:
        return None
    steps = np.where(x < 0.5, 1, -1) * max(1e-6 * radius, 1e-11)
    points = x + np.diag(steps)
    memory.aside.update(map(tuple, points.tolist()))
    g: Array = ((yield from memory.ask(points)) - fx) / steps
    return g if 0 < g @ g < np.inf else None


def shortest_step(A: Array, limits: Array) -> Array | None:
    """The shortest s with As ≤ limits, or None if it is longer than 1 or there is none.

    Lawson and Hanson's way: s follows from the residual of a least-squares fit with weights ≥ 0.
    """
    E = np.vstack([A.T, limits])
    E /= -np.linalg.norm(E, axis=0)
    if not np.isfinite(E).all():
        return None
    goal, weights = np.eye(len(E))[-1], np.zeros(len(A))
    for _ in range(3 * len(A)):
        residual = goal - E @ weights
        if residual[-1] < 0.5:  # it only falls, and ends at 1 / (1 + s·s)
            return None
        if (pull := residual @ E).max() < 1e-12:
            break
        used = weights > 0
        used[pull.argmax()] = True
        while True:
            new = np.zeros(len(A))
            new[used] = np.linalg.lstsq(E[:, used], goal, rcond=None)[0]
            if new.min() >= 0:
                break
            room = np.where(new < 0, weights / (weights - new), np.inf)
            weights = (weights + room.min() * (new - weights)).clip(0)
            used[room.argmin()] = False
        weights = new
    s: Array = -residual[:-1] / residual[-1]
    return s
