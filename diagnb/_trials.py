"""Calls to the objective, and the record that keeps every one of them."""

import math
import reprlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from diagnb._box import Box
from diagnb._inputs import LARGEST, as_float
from diagnb._result import Result, Status
from diagnb._steps import Point


class Trials:
    """The objective with its record. A method that starts over is served from the record."""

    def __init__(self, func: Callable[..., Any], args: Any, box: Box) -> None:
        if not callable(func):
            raise TypeError(f"func must be a function, not {reprlib.repr(func)}")
        self.func = func
        self.args = args if isinstance(args, tuple) else (args,)  # as in SciPy's minimize
        self.box = box
        self.record: list[tuple[Point, float]] = []  # in the user's units
        # The record as arrays, brought up to date when a result is asked for.
        self._points, self._values = np.empty((0, len(box.bounds))), np.empty(0)
        self._copied = self._best = 0

    def evaluate(self, points: list[Point], k: int) -> list[float]:
        """f at `points` of the box, which are the trials that follow the first k."""
        if not self.box.is_users:
            points = [self.box.to_user(point) for point in points]
        func, args, record = self.func, self.args, self.record
        values = []
        if k < len(record):
            values = self._recall(points, k)
            points = points[len(values) :]
        for point in points:
            value = func(np.array(point), *args)  # a fresh array, which func may write into
            if not (isinstance(value, float) and abs(value := float(value)) <= LARGEST):
                value = _check_value(value, point)
            record.append((point, value))
            values.append(value)
        return values

    def _recall(self, points: list[Point], k: int) -> list[float]:
        known = self.record[k : k + len(points)]
        for i, ((stored, _), point) in enumerate(zip(known, points, strict=False), start=k + 1):
            if stored != point:
                raise ValueError(
                    f"This search cannot go on: its stored trial {i} is at {list(stored)}, but "
                    f"the method asks for {list(point)}. Its result still holds every trial."
                )
        return [value for _, value in known]

    def result(self, nit: int, status: Status, message: str, *, copy: bool = True) -> Result:
        """The trials so far. Without `copy` the arrays are read-only, and cost no time."""
        k = self._update_arrays()
        points, values = self._points[:k], self._values[:k]
        if copy:
            points, values = points.copy(), values.copy()
        else:
            points.flags.writeable = values.flags.writeable = False
        x, fun = self.record[self._best] if k else ((math.nan,) * len(self.box.bounds), math.nan)
        success = status is Status.CONVERGED
        return Result(np.array(x), fun, k, nit, success, status, message, points, values)

    def _update_arrays(self) -> int:
        start, k = self._copied, len(self.record)
        if k > start:
            if k > len(self._values):
                self._points = np.resize(self._points, (k + start, len(self.box.bounds)))
                self._values = np.resize(self._values, k + start)
            new = self.record[start:]
            self._points[start:k] = [point for point, _ in new]
            self._values[start:k] = [value for _, value in new]
            best = start + int(self._values[start:k].argmin())
            if self._values[best] < self._values[self._best]:
                self._best = best
            self._copied = k
        return k


def _check_value(returned: Any, point: Point) -> float:
    value = as_float(returned)
    if value is None:
        raise ValueError(
            f"The objective must return one real number, but at x = {list(point)} it returned "
            f"{reprlib.repr(returned)} ({type(returned).__name__})."
        )
    if not abs(value) <= LARGEST:
        raise ValueError(
            f"The objective returned {value} at x = {list(point)}. The method needs a finite value "
            f"(within ±{LARGEST:g}) on the whole box, and evaluates its corners and faces too. "
            "Narrow the bounds, or return a moderate penalty there."
        )
    return value


def attach_result(error: BaseException, result: Result) -> None:
    """Let an exception carry the trials so far, unless it has a `result` of its own."""
    if isinstance(getattr(error, "result", result), Result):
        with suppress(AttributeError):  # a frozen exception still has to reach the caller
            first = not hasattr(error, "result")
            error.result = result  # type: ignore[attr-defined]
            if first and result.nfev:
                error.add_note("The trials so far are in this exception's `result` attribute.")
