"""The search: an opening, and then five strands that share the trials and what they show."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from diagnb._anytime.cells import cells
from diagnb._anytime.descents import Descents
from diagnb._anytime.lines import lines
from diagnb._anytime.memory import Memory, Strand
from diagnb._anytime.opening import opening
from diagnb._anytime.restarts import restarts
from diagnb._anytime.trend import trend
from diagnb._objective.box import Box
from diagnb._objective.types import Point

POLISH = 1e-4  # a shorter move of the best point, as a fraction of the sides, counts as no gain


@dataclass
class Account:
    """A strand with its claim to trials."""

    strand: Strand
    share: float  # a trial in turn moves the clock by 1 / share, and the earliest clock goes next
    clock: float = 0.0
    factor: Callable[[], float] = lambda: 1  # on the share, from what the trials have shown
    gains: deque[float] = field(default_factory=deque)  # how far its last trials lowered the best

    @property
    def gain(self) -> float:
        return sum(self.gains)


class Anytime:
    """Chooses the trials, a round at a time. The ablation study overrides one piece at a time.

    The strands take turns by their shares. Each turn also earns `credit`: trials out of turn for
    the strand that has gained most of late. So no strand can stop the others' turns.
    """

    descents_type = Descents
    reward = 50  # the most credit that can be saved up, in trials per variable

    def __init__(self, box: Box, eps: float, guesses: list[Point], batch: int) -> None:
        self.box, self.memory = box, Memory(Box(box.bounds, normalize=True, log=box.log))
        self.n, self.eps, self.batch = self.memory.n, eps, batch
        self.opening = self.open([self.memory.from_user(x) for x in guesses])
        self.accounts = self.strands() if self.n else {}
        self.credit: float = self.reward * self.n
        self.round: dict[Point, tuple[Point, Account | None]] = {}  # by the user's point

    def open(self, guesses: list[Point]) -> Strand:
        return opening(self.memory, guesses)

    def strands(self) -> dict[str, Account]:
        """Cells cover few variables well and many badly, so their share passes to other strands.

        A descent settles an easy function, so it gets a head start and three strands begin late.
        """
        memory, n, eps, batch = self.memory, self.n, self.eps, self.batch
        descents, covered = self.descents_type(memory, eps, batch), min(2 / n, 1) ** 2
        fresh = restarts(memory, eps, batch, descents.descent_type)
        rough, late = memory.roughness, 15 * n
        accounts = {
            "descents": Account(iter(descents), share=1, gains=deque([math.inf] + [0.0] * 2 * n)),
            "cells": Account(cells(memory, self.box), share=covered),
            "lines": Account(lines(memory), share=0.6, clock=late, factor=rough.for_lines),
            "trend": Account(trend(memory, batch), share=2, clock=late, factor=rough.for_trend),
            "restarts": Account(fresh, share=0.3 * (1 - covered), clock=late),
        }
        return {name: account for name, account in accounts.items() if account.share}

    def ask(self) -> list[Point]:
        """The next round, as the user's points. It is short only if no cell is left to split."""
        self.round = {}
        ready = list(self.accounts.values())
        with np.errstate(all="ignore"):  # a wild fit only makes its step fail
            for point in self.opening:
                if point is None:  # only the cells need none of its values
                    ready = [self.accounts["cells"]] if self.n else []
                    break
                self.enter(point, None)
                if len(self.round) == self.batch:
                    break
            while ready and len(self.round) < self.batch:
                leader = max(ready, key=lambda account: account.gain)
                in_turn = self.credit < 1 or not leader.gain
                account = min(ready, key=lambda account: account.clock) if in_turn else leader
                try:
                    point = next(account.strand)
                except StopIteration:
                    break
                if point is None:
                    ready.remove(account)
                else:
                    self.enter(point, account)
                    self.charge(account, in_turn, leader.gain)
        return list(self.round)

    def enter(self, point: Point, account: Account | None) -> None:
        if (x := self.memory.to_user(point)) not in self.memory.known:
            self.round.setdefault(x, (point, account))

    def charge(self, account: Account, in_turn: bool, gain: float) -> None:
        account.gains.append(0)
        if len(account.gains) > 4 * self.n:
            account.gains.popleft()
        if not in_turn:
            self.credit -= 1
            return
        # A slow valley gives a new best point at every step, but gains under 1 % of f for long.
        earned = 0.5 if 0 < gain < 0.01 * abs(self.memory.best) else 4
        self.credit = min(self.credit + earned, self.reward * self.n)
        earliest = account.clock - 10 * self.n  # a strand that waits can save up only so much
        for other in self.accounts.values():
            if other.clock < earliest:
                other.clock = earliest
        account.clock += 1 / (account.share * account.factor())

    def tell(self, trials: list[tuple[Point, float]]) -> None:
        """Take in the round's trials, and any that it did not ask for."""
        memory = self.memory
        for x, value in trials:
            point, account = self.round.get(x) or (memory.from_user(x), None)
            if account and value < memory.best and math.dist(point, memory.best_point) > POLISH:
                account.gains[-1] += memory.best - value
            memory.add(x, point, value)
