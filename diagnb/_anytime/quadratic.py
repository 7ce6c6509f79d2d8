"""The algebra of quadratics: fit g·s + s·Hs/2 to trials, and find its lowest point in a ball."""

from collections.abc import Callable
from math import sqrt
from operator import sub

import numpy as np

from diagnb._objective.types import Array

# What it costs a fit to explain the trials in each way. Only the orders of magnitude matter.
LINEAR = 100  # changing g is this many times cheaper than changing H, so a slope explains first
CUBIC = 0.01  # at the median distance a cubic term is expected to be a fifth of the quadratic one
RIDGE = 1e-4  # and what no cubic explains, a tenth of that again
ROUNDING = 1e-14  # some 50 times the floats' spacing: keeps the system solvable if trials coincide


def fit_quadratic(
    S: Array, rise: Array, H: Array, doubt: float = 1
) -> tuple[Array, Array, Callable[[Array], Array]]:
    """g and H such that g·s + s·Hs/2 is near `rise` at the rows s of S, changing the old H least.

    The rows come shortest first. The change is a sum of one term per row, which leaves a positive
    definite system for their weights. What no quadratic explains is put down to a cubic term and
    to a ridge that grows like one, so the far rows give way. `doubt` scales both. The third result
    gives the cubic term's gradient at any s.
    """
    gram = S @ S.T
    squares = gram.diagonal()
    middle = squares[len(S) // 2]
    linear, cubic = LINEAR * squares[-1], doubt * CUBIC / middle
    K = gram * (linear + gram * (0.25 + cubic * gram))  # 0.25: the square of the ½ in s·Hs/2
    K.flat[:: len(S) + 1] += doubt * RIDGE * squares**3 / middle + ROUNDING * K.diagonal()
    weights = np.linalg.solve(K, rise - (S @ H * S).sum(axis=1) / 2)
    g, H = linear * (weights @ S), H + (S.T * weights) @ S / 2
    return g, H, lambda s: 3 * cubic * (weights * (S @ s) ** 2) @ S


def fit_trend(S: Array, values: Array) -> tuple[Array, Array]:
    """g and H such that a constant plus g·s + s·Hs/2 passes near `values` at the rows s of S.

    A ridge regression, with one weight per row as above. A round bowl is all but free, so few rows
    suffice for it, and any other shape has to be earned. Rows beyond |s| = 2 count ever less.
    """
    gram, free, shaped = S @ S.T, 1000, 0.3
    squares = gram.diagonal()
    K = free * (1 + gram + np.outer(squares, squares)) + shaped * gram**2
    K.flat[:: len(S) + 1] += np.exp(np.minimum(squares / 4, 50))
    weights = np.linalg.solve(K, values)
    bowl = free * (weights @ squares) * np.eye(S.shape[1])
    return free * weights @ S, 2 * (bowl + shaped * (S.T * weights) @ S)


def lowest_in_ball(g: Array, h: Array) -> Array:
    """The s with |s| ≤ 1 that minimizes g·s + Σ hᵢsᵢ²/2, by Newton's method on the multiplier."""
    slopes, curvatures = abs(g).tolist(), h.tolist()  # for so few numbers, lists are faster
    if not any(slopes):
        return np.zeros(len(g))
    # The least shift that makes every curvature positive, and no part of s longer than 1.
    convex = 1e-12 * max(slopes) - min(curvatures) * (1 + 1e-12)
    shift = max(0, *map(sub, slopes, curvatures), convex)
    for _ in range(10):  # from below, Newton's method converges in a few steps
        shifted = h + shift
        s: Array = -g / shifted
        square = s @ s
        if square < 1.02:  # the radius is a guess, so 1 % of it is near enough
            break
        shift += (sqrt(square) - 1) * square / (s @ (s / shifted))
    return s / max(1, sqrt(square))


def lowest_within(g: Array, h: Array, A: Array, low: Array, high: Array) -> Array:
    """As `lowest_in_ball`, with low ≤ As ≤ high. A limit that the way from 0 meets stays met."""
    s, goal = np.zeros(len(g)), lowest_in_ball(g, h)
    met = np.zeros(len(A), dtype=bool)
    while True:
        there = A @ goal
        # 1e-14 and 1e-12 allow for rounding in numbers of size 1.
        broken = (np.maximum(low - there, there - high) > 1e-14) & ~met
        if not broken.any():
            return goal
        here = A @ s
        room = np.where(broken, (there.clip(low, high) - here) / (there - here), np.inf)
        least = room.min()
        s = s + max(least, 0) * (goal - s)
        met |= ~(room > least + 1e-12)
        if len(limits := A[met]) >= len(g):
            return s
        # What is left of the ball is a smaller ball, along the columns of `free`.
        free = np.linalg.qr(limits.T, mode="complete")[0][:, len(limits) :]
        centre = s - free @ (s @ free)
        if (square := 1 - centre @ centre) < 1e-6:  # too little is left to be worth a trial
            return s
        curvatures, axes = np.linalg.eigh((free.T * h) @ free)
        free = sqrt(square) * free @ axes
        goal = centre + free @ lowest_in_ball((g + h * centre) @ free, square * curvatures)
