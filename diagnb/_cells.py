"""Steps 1 and 2 without a scan of every cell. All of the method's speed lives here.

R falls as l grows, rises with μ, and falls with d_max. Rounding keeps each of these orders, so R
computed with a slightly larger μ and a slightly smaller d_max is an exact upper bound until μ or
d_max passes that margin. Once in about √m iterations we draw a shortlist of the cells whose bound
reaches a floor. While the best R on the shortlist is at or above that floor, no other cell can
beat it or tie with it. The choice is therefore always that of the full scan.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable
from math import inf, isqrt
from typing import Any

import numpy as np

from diagnb._inputs import LARGEST
from diagnb._steps import Array, Cell, characteristic

Estimate = Callable[[Any, Any, float, float, float], Any]  # local_tuning or global_estimate


class Cells:
    """The list of cells D₁, ..., Dₘ, with μ, d_max and the choice of the best cell."""

    def __init__(
        self, root: Cell, estimate: Estimate, factor: Callable[[int], float], xi: float
    ) -> None:
        self.all = [root]
        self._estimate, self._factor, self._xi = estimate, factor, xi
        self._table = np.empty((4, 1))  # rows diagonal, fa, fb and λ; a column for each cell
        self._changed = {0: root}  # by place: the cells that the table has not seen yet
        self._draw(1)

    def K(self, cell: Cell, l: int) -> float:
        """Step 1: the cell's estimate of the Lipschitz constant in iteration l."""
        weight: float = self._estimate(cell.lam, cell.diagonal, self.mu, self.d_max, self._xi)
        return self._factor(l) * weight

    def best(self, l: int) -> int:
        """Step 2: the place of the cell with the largest R. Among equals, the first."""
        while True:
            R = characteristic(self._factor(l) * self._weight, self._d, self._fa, self._fb)
            i = R.argmax()
            if R[i] >= self._floor:
                return self._places[i]
            self._draw(l)

    def replace(self, t: int, children: list[Cell], l: int) -> None:
        """Put the first child in the place t of the best cell, and the others at the list's end."""
        parent, places, longest, steepest = self.all[t], self._places, self._longest, self._steepest
        if parent.diagonal >= self._d_low:
            del longest[bisect_right(longest, parent.diagonal) - 1]
        if parent.lam >= self._mu_low:
            del steepest[bisect_right(steepest, parent.lam) - 1]
        slots = []
        for cell in children:
            if slots:
                t = len(self.all)
                slots.append((len(places), cell))
                places.append(t)
                self.all.append(cell)
            else:
                slots.append((bisect_left(places, t), cell))
                self.all[t] = cell
            self._changed[t] = cell
            if cell.diagonal >= self._d_low:
                insort(longest, cell.diagonal)
            if cell.lam >= self._mu_low:
                insort(steepest, cell.lam)

        if not (longest and steepest and steepest[-1] <= self._mu_high):
            return self._draw(l)  # μ or d_max has passed its margin
        if len(places) > len(self._d):
            return self._draw(l)  # the shortlist is full
        if steepest[-1] != self.mu or longest[-1] != self.d_max:
            self.mu, self.d_max = steepest[-1], longest[-1]
            self._weight[:] = self._estimate(self._lam, self._d, self.mu, self.d_max, self._xi)
        for i, cell in slots:
            self._d[i], self._fa[i], self._fb[i] = cell.diagonal, cell.fa, cell.fb
            self._lam[i] = cell.lam
            self._weight[i] = self._estimate(cell.lam, cell.diagonal, self.mu, self.d_max, self._xi)

    def _draw(self, l: int) -> None:
        """Draw a shortlist that is valid from iteration l on."""
        table = self._update_table()
        d, _, _, lam = table
        size = 64 + isqrt(len(d))
        margin = min(size / len(d), 0.02)
        self.mu, self.d_max = float(lam.max()), float(d.max())
        self._mu_low, self._mu_high = self.mu * (1 - margin), self.mu * (1 + margin)
        self._d_low = self.d_max * (1 - margin)
        K_high = (4 + self._factor(1)) * max(self._mu_high, self._xi)  # above every K, and K̂
        if K_high * max(self.d_max, 1) > LARGEST:
            raise ValueError(
                f"The Lipschitz estimate overflows: the objective has a slope of {self.mu:.3g}. "
                "Scale the objective down (or its penalty values), or use a smaller r, C or xi."
            )
        # The values within the margins, sorted: the last of each list is μ, and d_max.
        self._steepest: list[float] = np.sort(lam[lam >= self._mu_low]).tolist()
        self._longest: list[float] = np.sort(d[d >= self._d_low]).tolist()

        bound = self._R(table, l, self._mu_high, self._d_low)
        # Any floor that some cell reaches is right. This one lasts for about `size` iterations.
        leaders = table[:, np.argpartition(bound, -size)[-size:]] if len(d) > size else table
        self._floor = self._R(leaders, l + size, self.mu, self.d_max).min()
        places = np.flatnonzero(bound >= self._floor)
        self._places: list[int] = places.tolist()  # ascending, so that ties go to the first

        room = np.tile([[0.0], [inf], [0.0], [0.0]], size)  # for new cells; until then R = −∞
        self._d, self._fa, self._fb, self._lam = np.hstack([table.take(places, axis=1), room])
        weight = self._estimate(self._lam, self._d, self.mu, self.d_max, self._xi)
        self._weight = np.full_like(self._d, weight)

    def _R(self, table: Array, l: int, mu: float, d_max: float) -> Array:
        d, fa, fb, lam = table
        K = self._factor(l) * self._estimate(lam, d, mu, d_max, self._xi)
        R: Array = characteristic(K, d, fa, fb)
        return R

    def _update_table(self) -> Array:
        m = len(self.all)
        if m > self._table.shape[1]:
            self._table = np.hstack([self._table, np.empty((4, m))])
        if self._changed:
            columns = [(c.diagonal, c.fa, c.fb, c.lam) for c in self._changed.values()]
            self._table[:, list(self._changed)] = np.transpose(columns)
            self._changed.clear()
        return self._table[:, :m]
