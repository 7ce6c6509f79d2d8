"""The strand of lines: a global search of each variable in turn, with the others held.

Where variables act more or less on their own, this crosses ridges that stop every other strand.
"""

from bisect import bisect

import numpy as np

from diagnb._anytime.memory import Memory, Strand


class Line:
    """The trials along one axis: positions t, and how far f rose there above the base point."""

    def __init__(self, t: float) -> None:
        self.t, self.rise = [t], [0.0]

    def add(self, t: float, rise: float) -> None:
        """Take in a trial. One that lies lower becomes the base point."""
        i = bisect(self.t, t)
        self.t.insert(i, t)
        self.rise.insert(i, rise)
        if rise < 0:
            self.rise = [old - rise for old in self.rise]

    def dips(self) -> int:
        """Trials lower than the one before, and no higher than the next: a flat counts once."""
        rise = np.array([np.inf, *self.rise, np.inf])
        return int(((rise[1:-1] < rise[:-2]) & (rise[1:-1] <= rise[2:])).sum())

    def choose(self, refine: bool) -> float:
        """The ends first. Then the bottom of a promising dip, or the middle of an interval."""
        if self.t[0] > 0 or self.t[-1] < 1:
            return 0.0 if self.t[0] > 0 else 1.0
        t, rise = np.array(self.t), np.array(self.rise)
        failed = rise == np.inf
        rise[failed] = rise[~failed].max()
        rise /= rise.max() or 1
        widths, typical = t[1:] - t[:-1], np.sort(rise)[len(t) // 2] or 1
        if refine and len(t) > 2:
            # The parabola through each three neighbours of which the middle one is the lowest.
            slopes = (rise[1:] - rise[:-1]) / widths
            c = (slopes[1:] - slopes[:-1]) / (widths[1:] + widths[:-1])
            g = slopes[:-1] + c * widths[:-1]
            dips = (slopes[:-1] < 0) & (slopes[1:] > 0)
            bottoms = np.where(dips, rise[1:-1] - g * g / (4 * c), 0)
            i = bottoms.argmin()
            if bottoms[i] < -1e-5 * typical:
                return float(t[i + 1] - g[i] / (2 * c[i]))
        # The interval in which the least curvature would take f a little below the base point.
        roots = np.sqrt(rise + 0.03 * typical)
        i = ((roots[1:] + roots[:-1]) / widths).argmin()
        return float(t[i] + t[i + 1]) / 2


def lines(memory: Memory) -> Strand:
    """Search the lines through a base point, which moves to every lower trial on them.

    A move along one axis is taken to shift f by a constant along the others, so their trials keep
    their worth. When that stops paying and the best trial lies elsewhere, start again from there.
    """
    while True:
        yield from memory.wait_for_a_value()
        base, value = np.array(memory.best_point), memory.best
        axes, moved = [Line(t) for t in memory.best_point], 0
        for turn in range(300):
            for j, line in enumerate(axes):
                point = base.copy()
                point[j] = t = line.choose(refine=turn % 4 > 0)
                (new,) = (yield from memory.ask(point[None])).tolist()
                before = line.dips()
                line.add(t, new - value if new < max(memory.ceiling, value) else np.inf)
                memory.roughness.dips += line.dips() - before
                memory.roughness.trials += 1
                if new < value:
                    base, value, moved = point, new, turn
            elsewhere = memory.best < value and abs(base - memory.best_point).max() > 0.01
            if elsewhere and turn >= moved + 10:
                break
