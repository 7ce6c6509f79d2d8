"""Where the values come from, and where they are kept: the known trials first, then new ones."""

import math
from collections import deque

from diagnb._anytime.given import Rounded
from diagnb._objective.inputs import LARGEST
from diagnb._objective.result import Result, Status
from diagnb._objective.trials import Trials, as_value
from diagnb._objective.types import Point
from diagnb._workers.parcel import Reply
from diagnb._workers.pools import Run

Trial = tuple[Point, float]  # in the user's units, with NaN for a failure


class Record:
    """Answers each round from the known trials, in their order, for as long as they last.

    If the search itself made them, they are just what it asks for, and it retraces its steps.
    Any others reach it unasked, as data. One rule serves both, and a mixture too.
    """

    def __init__(self, trials: Trials, known: list[Trial], maxfun: int, avoid: bool) -> None:
        if len(known) > maxfun:
            raise ValueError(
                f"maxfun={maxfun} is less than the {len(known)} known trials, which it counts too. "
                f"For {maxfun} new trials, pass maxfun={len(known) + maxfun}."
            )
        self.trials, self.unread, self.maxfun, self.avoid = trials, deque(known), maxfun, avoid
        self.round: list[Trial] = []  # read or made, and not yet in `trials`
        self.rounded = Rounded(known, trials.box)
        self.made = 0  # calls of the objective that finished

    def __len__(self) -> int:
        return len(self.trials) + len(self.round) + len(self.unread)

    def answer(self, points: list[Point], run: Run) -> list[Trial]:
        """The trials at `points`, as far as the budget goes, and any that were read on the way."""
        recalled = self.rounded.recall(points)
        missing = dict.fromkeys(x for x in points if x not in recalled)
        while missing and self.unread:
            self.round.append(self.unread.popleft())
            missing.pop(self.round[-1][0], None)
        if new := list(missing)[: self.maxfun - len(self)]:
            self.make(new, run)
        if len(self.round) > len(new):  # an error may have left gaps in the known, now filled
            places = {x: i for i, x in enumerate(points)}
            if all(x in places for x, _ in self.round):
                self.round.sort(key=lambda trial: places[trial[0]])
        finished, self.round = self.round, []
        self.trials.restore(finished)
        return [*recalled.items(), *(t for t in finished if t[0] not in self.rounded.used)]

    def make(self, points: list[Point], run: Run) -> None:
        """Keep every trial that finishes, and only then raise the first error."""
        replies: dict[Point, Reply] = {}
        errors = []
        try:
            run(points, lambda reply: replies.update({reply.item: reply}))
        finally:
            for x in filter(replies.__contains__, points):
                try:
                    self.round.append((x, self.check(replies[x])))
                    self.made += 1
                except BaseException as error:
                    errors.append(error)
        if errors:
            raise min(errors, key=lambda error: isinstance(error, Exception))  # Ctrl-C goes first

    def check(self, reply: Reply) -> float:
        x, outcome = reply.item, reply.outcome
        if reply.died and self.avoid:
            return math.nan
        if reply.died:
            from concurrent.futures.process import BrokenProcessPool  # a browser has no processes

            raise BrokenProcessPool(
                f"The trial at x = {list(x)} ended its process. To count such a trial as failed, "
                'and go on, pass nan_policy="avoid".'
            ) from outcome
        if isinstance(outcome, BaseException):
            raise outcome
        value = as_value(outcome, x)
        if value < -LARGEST:
            raise ValueError(
                f"The objective returned {value} at x = {list(x)}. The search needs values of at "
                f"least {-LARGEST:g}. Where the model fails, return NaN."
            )
        if not (value < math.inf or self.avoid):
            raise ValueError(
                f"The objective returned {value} at x = {list(x)}. If the model may fail in parts "
                'of the box, such as its corners, pass nan_policy="avoid": such a trial then '
                "counts as failed, and the search goes on."
            )
        return value if value < math.inf else math.nan

    def close(self) -> None:
        """However the search ends, every trial belongs in its result."""
        self.trials.restore([*self.round, *self.unread])
        self.round, self.unread = [], deque()

    def result(self, status: Status, message: str) -> Result:
        nit = max(len(self.trials) - 2, 0)
        return self.trials.result(nit, status, message, copy=status is not Status.RUNNING)
