"""What the search knows: every trial, in the unit cube, and which of them failed."""

import math
from collections.abc import Generator, Iterator
from functools import lru_cache
from heapq import heappush
from typing import TypeVar

import numpy as np

from diagnb._anytime.roughness import Roughness
from diagnb._objective.box import Box
from diagnb._objective.inputs import LARGEST
from diagnb._objective.types import Array, Point

T = TypeVar("T")

# A strand is one way of choosing trials. It yields a point to try, or None while it has to wait.
Strand = Iterator[Point | None]
Steps = Generator[Point | None, None, T]  # a part of a strand, which ends by returning a T

GAP = 50  # values this many times larger than all the lower ones are taken for a penalty


class Memory:
    """The trials, as all strands see them. A failed trial has the value +inf."""

    def __init__(self, box: Box) -> None:
        self.box, self.n, self.k = box, len(box.free), 0
        self.known: dict[Point, float] = {}  # by the user's point: two of ours may round to one
        self.exact: dict[Point, Point] = {}  # the user's own points, safe from that rounding
        self.rescale = lru_cache(1024)(box.to_user)  # a point is asked for, and then looked up
        self.table = np.empty((self.n + 1, 64))  # a column for each trial: its point, then f
        self.best, self.best_point = math.inf, (0.5,) * self.n
        self.starts: list[tuple[float, Point]] = []  # a heap of trials that may start a descent
        self.watched: dict[Point, float] = {}  # see `watch`
        self.sample: list[float] = []  # the values of those trials
        self.aside: set[Point] = set()  # trials for differences, too near others to help a fit
        self.worst, self.repeated, self.ordinary = -math.inf, False, LARGEST
        self.roughness = Roughness(self.n)

    def to_user(self, point: Point) -> Point:
        return self.exact.get(point) or self.rescale(point)

    def from_user(self, x: Point) -> Point:
        point = self.box.from_user(x)
        self.exact.setdefault(point, x)
        return point

    def value(self, point: Point) -> float | None:
        """f at a point, if it has been tried."""
        return self.known.get(self.to_user(point))

    def ask(self, points: Array) -> Steps[Array]:
        """Have the rows of `points` tried, and wait for their values."""
        asked, values = list(map(tuple, points.tolist())), []
        yield from asked
        for point in asked:
            while (value := self.value(point)) is None:
                yield None
            values.append(value)
        return np.array(values)

    def watch(self, point: Point, low: float) -> Point:
        """Mark a trial as one of those that are spread over the box.

        They show which values are ordinary, and one that falls below `low` may start a descent.
        """
        if (value := self.value(point)) is None:
            self.watched[point] = low
        else:
            self._note(point, value, low)
        return point

    def _note(self, point: Point, value: float, low: float) -> None:
        if value < low:
            heappush(self.starts, (value, point))
        self.sample.append(value)
        if len(self.sample) < 128 or len(self.sample).bit_count() == 1:
            self.ordinary = ordinary_limit(self.sample)
            self._bridge()

    def _bridge(self) -> None:
        """A continuous function takes every value in between, so any trial may close the gap."""
        values = self.table[-1, : self.k]
        while True:
            limit = min(GAP * float(values[values < self.ordinary].max(initial=0)), LARGEST)
            if limit <= self.ordinary:
                return
            self.ordinary = limit

    def add(self, x: Point, point: Point, value: float) -> None:
        """Take in a trial at the user's `x`, which is our `point`."""
        if x in self.known:
            return
        self.known[x] = value = value if value < LARGEST else math.inf
        if point in self.aside:
            return
        if self.k == self.table.shape[1]:
            self.table = np.hstack([self.table, np.empty_like(self.table)])
        self.table[:, self.k] = (*point, value)
        self.k += 1
        if value < self.best:
            self.best, self.best_point = value, point
        if value >= self.worst:
            self.worst, self.repeated = value, value == self.worst
        if (low := self.watched.pop(point, None)) is not None:
            self._note(point, value, low)
        if value < self.ordinary < GAP * value:
            self._bridge()

    @property
    def ceiling(self) -> float:
        """From this value up, a trial says nothing of f's shape: it failed, or met a penalty.

        A penalty shows as a gap in the values, or as a worst value that comes up again.
        """
        return min(self.ordinary, self.worst if self.repeated else math.inf)

    def has_failed(self, point: Point) -> bool:
        value = self.value(point)
        return value is not None and value >= self.ceiling

    def wait_for_a_value(self) -> Steps[None]:
        """Wait until some trial lies below the ceiling."""
        while not self.best < self.ceiling:
            yield None

    def nearest(self, point: Point, count: int) -> tuple[Array, Array, Array]:
        """The points, values and squared distances of the trials nearest to `point`, in order."""
        points, values = self.table[:-1, : self.k], self.table[-1, : self.k]
        squares = np.zeros(self.k)
        for row, coordinate in zip(points, point, strict=True):
            squares += np.square(row - coordinate)
        last = min(count, self.k) - 1
        near = np.flatnonzero(squares <= np.partition(squares, last)[last])
        near = near[squares[near].argsort(kind="stable")]
        return points[:, near].T.copy(), values[near], squares[near]


def ordinary_limit(sample: list[float]) -> float:
    """GAP times the size of the values below the first such gap.

    The lowest value never stands alone below a gap, since it may be near zero by luck.
    """
    values = sorted({value for value in sample if value < math.inf})
    limit = LARGEST
    for value in values[1:]:
        if value >= limit:
            break
        limit = min(GAP * max(abs(values[0]), abs(value)), LARGEST)
    return limit
