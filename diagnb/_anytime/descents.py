"""The strand of descents: where one starts, and when it is given up."""

import math
from heapq import heappop

from diagnb._anytime.descent import Descent, fit_size
from diagnb._anytime.memory import Memory, Steps, Strand
from diagnb._anytime.tangents import walk
from diagnb._objective.types import Point

FINEST = 1e-9  # no descent goes on with a smaller reach


class Descents:
    """One descent at a time: from a new best trial, or else from the lowest pit that waits."""

    descent_type = Descent

    def __init__(self, memory: Memory, eps: float, batch: int) -> None:
        self.memory, self.eps, self.batch = memory, eps, batch
        self.lowest = math.inf  # the least value that a descent has had
        self.scanned = 0  # trials read in looking for starts

    def __iter__(self) -> Strand:
        while True:
            yield from self.memory.wait_for_a_value()
            if (start := self.next_start()) is None:
                yield None
            elif descent := self.descent_from(*start):
                yield from self.follow(descent)

    def follow(self, descent: Descent) -> Steps[None]:
        """If the best descent meets a kink, tangents take over for as long as they get anywhere.

        Among ripples they would only polish one of many pits.
        """
        memory, walked = self.memory, False
        yield from descent.begin()
        while not self.is_over(descent):
            may_walk = not walked and descent.value <= memory.best and not memory.roughness.rippled
            if may_walk and (yield from descent.meets_kink()):
                memory.roughness.kinked = True
                walked, moved = True, math.inf
                while moved > 1e-3:
                    start = memory.best_point
                    yield from walk(memory, min(0.1, 10 * descent.reach))
                    moved = math.dist(start, memory.best_point)
            else:
                yield from descent.step()

    def next_start(self) -> tuple[float, Point] | None:
        memory = self.memory
        if memory.best < self.lowest:
            self.lowest = memory.best
            return memory.best, memory.best_point
        # Each look reads every trial. Rationing them keeps the time per trial bounded.
        if memory.starts and self.scanned < 1000 * memory.k:
            self.scanned += memory.k
            return heappop(memory.starts)
        return None

    def descent_from(self, value: float, point: Point) -> Descent | None:
        """A descent, if the trial is a pit: none of its n + 1 nearest trials lies lower."""
        n = self.memory.n
        points, values, squares = self.memory.nearest(point, 3 * fit_size(n))
        if not values[: n + 2].min() == value < min(values[: n + 2].max(), self.memory.ceiling):
            return None
        radius = min(0.8 * math.sqrt(squares[1 : n + 2].mean()), 0.2 * math.sqrt(n))
        if radius < FINEST:
            return None
        return self.descent_type(self.memory, points, values, radius, self.batch)

    def is_over(self, descent: Descent) -> bool:
        """Only the best basin is refined to the end. A new best trial does not have to wait."""
        self.lowest = min(self.lowest, descent.value)
        if descent.value <= self.memory.best:
            return descent.reach < FINEST
        if self.memory.best < self.lowest:
            return True
        # Haste pays at first. Later a sharp pit deserves the trials that show its true depth.
        haste = min(100 / self.memory.k, 1)
        enough = min(self.eps * haste * haste, descent.first_radius / 10)
        return descent.reach < max(enough, FINEST)
