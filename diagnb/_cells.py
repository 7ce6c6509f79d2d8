"""Step 2 without a scan of every cell. All of the method's speed lives here.

While μ and d_max stand still, only the factor r + C/l changes, so a cell's R can only fall, and
rounding keeps that order. An old R is therefore an exact upper bound. We take the cell with the
largest bound and bring its R up to date: if it still leads, no other cell can beat it. Only when
μ or d_max moves, or many cells are almost level, do we scan them all, with NumPy. Either way the
choice is that of the printed method, ties included.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np

from diagnb._inputs import LARGEST
from diagnb._steps import Array, Cell, characteristic

Estimate = Callable[[Any, Any, float, float, float], Any]  # local_tuning or global_estimate
BLOCK = 512


class Bounds:
    """Numbers in blocks that know their own maximum, so that the largest is quick to find."""

    def __init__(self, values: Array) -> None:
        blocks = values.reshape(-1, BLOCK)
        self._blocks: list[Array] = list(blocks)
        self._maxima = blocks.max(axis=1)
        self._leaders: list[int] = blocks.argmax(axis=1).tolist()

    def argmax(self) -> int:
        """The first place that holds the largest number."""
        k = int(self._maxima.argmax())
        return k * BLOCK + self._leaders[k]

    def set(self, place: int, value: float) -> None:
        k, i = place // BLOCK, place % BLOCK
        block = self._blocks[k]
        block[i] = value
        if i == self._leaders[k] or value >= self._maxima[k]:
            self._leaders[k] = i = int(block.argmax())
            self._maxima[k] = block[i]


class Cells:
    """The list of cells D₁, ..., Dₘ, with μ, d_max and the choice of the best cell."""

    def __init__(
        self, root: Cell, estimate: Estimate, factor: Callable[[int], float], xi: float
    ) -> None:
        self.all = [root]
        self._estimate, self._factor, self._xi = estimate, factor, xi
        # The same cells for the scans: one column (diagonal, fa, fb, λ) each, and room for more.
        self._table = np.zeros((4, BLOCK))
        self._table[:, 0] = root.diagonal, root.fa, root.fb, root.lam
        self._rows: list[Array] = list(self._table)
        # On a plateau thousands of cells are twins, alike in all four numbers, and so tie for
        # ever. Each waits, out of sight, until the twin before it has been split.
        self._waiting = np.zeros(BLOCK, dtype=bool)
        self._next_twin: dict[int, int] = {}
        self._measure()
        self._scan(1)

    def _measure(self) -> None:
        """Find μ and d_max, and count the cells that hold them: until those go, neither falls."""
        d, _, _, lam = self._table[:, : len(self.all)]
        self.mu, self.d_max = float(lam.max()), float(d.max())
        self._steepest = int(np.count_nonzero(lam == self.mu))
        self._longest = int(np.count_nonzero(d == self.d_max))
        K_high = (4 + self._factor(1)) * max(self.mu, self._xi)  # above every K, and K̂
        if K_high * max(self.d_max, 1) > LARGEST:
            raise ValueError(
                f"The Lipschitz estimate overflows: the objective has a slope of {self.mu:.3g}. "
                "Scale the objective down (or its penalty values), or use a smaller r, C or xi."
            )

    def _scan(self, l: int) -> None:
        """Step 1 as printed: R for every cell."""
        d, fa, fb, lam = self._table[:, : len(self.all)]
        K = self._factor(l) * self._estimate(lam, d, self.mu, self.d_max, self._xi)
        R = np.full(len(self._waiting), -inf)
        R[: len(d)] = characteristic(K, d, fa, fb)
        R[self._waiting] = -inf
        self._bounds = Bounds(R)

    def _update(self, places: Iterable[int], l: int) -> None:
        """Step 1 for a few cells."""
        factor = self._factor(l)
        for i in places:
            cell = self.all[i]
            K = factor * self._estimate(cell.lam, cell.diagonal, self.mu, self.d_max, self._xi)
            self._bounds.set(i, characteristic(K, cell.diagonal, cell.fa, cell.fb))

    def K(self, cell: Cell, l: int) -> float:
        """The cell's estimate of the Lipschitz constant in iteration l."""
        estimate: float = self._estimate(cell.lam, cell.diagonal, self.mu, self.d_max, self._xi)
        return self._factor(l) * estimate

    def best(self, l: int) -> int:
        """Step 2: the place of the cell with the largest R. Among equals, the first."""
        t = self._bounds.argmax()
        for _ in range(4 + len(self.all) // 1000):  # beyond that, a scan is cheaper
            self._update((t,), l)
            leader, t = t, self._bounds.argmax()
            if t == leader:
                return t
        self._scan(l)
        t = self._bounds.argmax()
        table = self._table[:, : len(self.all)]
        twins = np.flatnonzero((table == table[:, [t]]).all(axis=0))
        self._next_twin.update(pairwise(twins.tolist()))
        self._waiting[twins[1:]] = True
        return t

    def replace(self, t: int, children: list[Cell], l: int) -> None:
        """Put the first child in the place t of the best cell, and the others at the list's end."""
        parent, m = self.all[t], len(self.all)
        self.all[t] = children[0]
        self.all += children[1:]
        places = [t, *range(m, len(self.all))]
        rescan = len(self.all) > len(self._waiting)
        if rescan:
            room = BLOCK * (1 + len(children) // BLOCK + m // (4 * BLOCK))
            self._table = np.pad(self._table, [(0, 0), (0, room)])
            self._rows = list(self._table)
            self._waiting = np.pad(self._waiting, (0, room))

        d, fa, fb, lam = self._rows
        for i in places:
            cell = self.all[i]
            d[i], fa[i], fb[i], lam[i] = cell.diagonal, cell.fa, cell.fb, cell.lam
            if cell.lam >= self.mu:
                self._steepest += 1
                rescan |= cell.lam > self.mu
        self._steepest -= parent.lam == self.mu
        self._longest -= parent.diagonal == self.d_max
        if t in self._next_twin:
            places.append(self._next_twin.pop(t))
            self._waiting[places[-1]] = False

        if rescan or not self._steepest or not self._longest:
            self._measure()
            self._scan(l)
        else:
            self._update(places, l)
