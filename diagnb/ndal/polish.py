"""Beyond the paper: `polish=True`, a compass search from the best trial after the method's last.

A poll is a trial one step away from the best point x, along an axis. The polish ends when no poll
at the stopping length h is lower than f(x). That bounds f's slope: see docs/your-function.md.
"""

from collections.abc import Generator
from itertools import product

from diagnb._objective.box import Box
from diagnb._objective.result import Status
from diagnb._objective.trials import Trials
from diagnb._objective.types import Point

# Fractions of the box's diagonal, which matter only if ε is smaller still.
FIRST_STEP = 2.0**-26  # after a shorter step, the rounding of f could hide a slope
LAST_STEP = 2.0**-52  # floating-point resolution, so that the halving ends at ε = 0 too


def compass(box: Box, x: Point, fx: float, eps: float) -> Generator[Point | None, float, None]:
    """Yield each poll, in the user's units, and be sent f there. Yield None at the end."""
    h, s = max(eps, LAST_STEP) * box.diagonal, max(eps, FIRST_STEP) * box.diagonal
    tried = {x}  # none of these is lower than f(x), so none is tried twice
    while True:
        for j, sign in product(range(len(box.free)), (1, -1)):
            y = box.move(x, j, sign, s)
            if y not in tried:
                tried.add(y)
                fy = yield y
                if fy < fx:
                    x, fx, s = y, fy, min(2 * s, box.diagonal)
                    break
        else:
            if s == h:
                yield None
            s = max(s / 2, h)


class Polish:
    """The polish between two polls. The method made the first k trials, and ended with `stop`."""

    def __init__(self, trials: Trials, k: int, eps: float, stop: Status) -> None:
        self._trials, self._k, self._stop = trials, k, stop
        self._compass = compass(trials.box, *trials.best(k), eps)
        self._next = next(self._compass)
        while self._k < len(trials) and self.iterate(len(trials)) is None:
            pass  # catch up with the record

    def iterate(self, maxfun: float) -> Status | None:
        """Make one poll. Returns the reason to stop, if there is one."""
        if self._next is None:
            return self._stop
        if self._k >= maxfun:
            return Status.MAXFUN
        (value,) = self._trials.evaluate([self._next], self._k, in_users_units=True)
        self._k, self._next = self._k + 1, self._compass.send(value)
        return None
