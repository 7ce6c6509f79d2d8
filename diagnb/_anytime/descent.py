"""One descent: trust-region steps on a quadratic fit to the nearest trials, after Powell.

The trust region is an ellipsoid that takes on the shape of the fit's level sets. Lengths are
measured in its axes, so a narrow valley comes to look like a round bowl.
"""

from collections.abc import Callable
from math import log, sqrt

import numpy as np

from diagnb._anytime.memory import Memory, Steps
from diagnb._anytime.quadratic import fit_quadratic, lowest_within
from diagnb._anytime.wall import separating_plane
from diagnb._objective.types import Array

SMOOTH = log(0.1)  # a misfit that is usual on a smooth function


def fit_size(n: int) -> int:
    """How many trials a fit uses: half as many again as a quadratic needs, until that gets slow."""
    return min(3 * n * (n + 3) // 4 + 1, max(90, 2 * n + 24))


class Descent:
    """Walks downhill from the first of `points`. The others are trials near it."""

    def __init__(
        self, memory: Memory, points: Array, values: Array, radius: float, batch: int
    ) -> None:
        self.memory, self.n, self.batch = memory, memory.n, batch
        self.points, self.values = points, values  # the best always comes first
        self.radius = self.first_radius = radius
        self.axes, self.inverse = np.eye(self.n), np.eye(self.n)  # of the region, at radius 1
        self.h = np.zeros(self.n)  # the last fit's curvature along each axis, per `scale` of f
        self.scale = 0.0
        self.misfit = SMOOTH  # the logarithm of the fits' relative error, as a running mean
        self.failed = False  # whether the last step did
        self.shrink = 1.0  # the factor for the radius, if the failure proves to be its fault
        self.probes = 0  # trials in `unexplored` directions since the radius last shrank
        self.turn = 0  # the next axis for `company`

    @property
    def value(self) -> float:
        return float(self.values[0])

    @property
    def reach(self) -> float:
        """The trust region's mean half-axis, as a fraction of the box's sides."""
        return self.radius * sqrt(np.vdot(self.axes, self.axes) / self.n)

    def begin(self) -> Steps[None]:
        """Look in every direction that the trials at hand leave out."""
        yield from self.probe(self.unexplored())

    def step(self) -> Steps[None]:
        """Try the fit's lowest point. After a failure, blame the gaps first and then the radius."""
        if not self.failed:
            yield from self.advance()
            return
        self.failed = False
        if self.probes < self.n and len(directions := self.unexplored()[: self.batch]):
            self.probes += len(directions)
            yield from self.probe(directions)
        else:
            self.radius, self.probes = self.radius * self.shrink, 0

    def advance(self) -> Steps[None]:
        """One step, after which the radius follows how well the fit foretold f."""
        g, bend = self.fit()
        x, fx, h, A = self.points[0], self.value, self.h * self.radius**2, self.axes * self.radius
        s = lowest_within(g, h, A, -x, 1 - x)
        if bend and self.misfit < log(0.3):  # a good fit's cubic term follows a curved valley
            s = (s + lowest_within(g + bend(s), h, A, -x, 1 - x)) / 2
            g = g + bend(s) / 3
        if (wall := self.wall()) and wall[0] @ s > wall[1]:
            low, high = np.append(-x, -np.inf), np.append(1 - x, wall[1])
            s = lowest_within(g, h, np.vstack([A, wall[0]]), low, high)
        promise, length = -float((g + h * s / 2) @ s) * self.scale, sqrt(s @ s)
        if not (promise > 1e-15 * abs(fx) and length > 1e-4):
            self.failed, self.shrink = True, 0.1
            return
        values = yield from self.visit(x + np.array([s, *self.company(s, length)]) @ A.T)
        if fx - values[0] > 0.7 * promise:
            self.radius *= min(max(0.5, 2.5 * length), 0.5 * sqrt(self.n) / self.reach)
        elif self.value < fx:
            self.radius *= max(0.5, length)
        else:
            self.failed, self.shrink = True, max(0.25, 0.8 * length)

    def meets_kink(self) -> Steps[bool]:
        """If the fits stay poor as the region shrinks, try a row of points across the valley.

        A smooth f bends all along the row. A kink leaves some of it straight.
        """
        # The smaller the region, the less error it excuses. In two variables most kinks do no harm.
        excused = (0.4 if self.n > 2 else 1.0) * max(self.reach / 0.01, 0.1) ** 0.25
        if self.reach > 0.03 or self.misfit < log(excused):
            return False
        x, fx, self.misfit = self.points[0], self.value, SMOOTH
        step = self.radius * self.axes[:, self.h.argmax()]
        step[abs(step) >= np.minimum(x, 1 - x)] = 0  # the row must stay in the box
        row = yield from self.visit(x + np.outer([-1, -0.5, 0.5, 1], step))
        bends = np.diff(np.insert(row, 2, fx), 2)
        return bool(abs(bends).min() < 0.01 * bends.max() and row.max() < self.memory.ceiling)

    def wall(self) -> tuple[Array, float] | None:
        """A plane between the valid and the failed trials nearby, which no step should cross."""
        failed = self.values >= self.memory.ceiling
        if failed[0] or not failed.any():
            return None
        S, squares = self.offsets()
        near = squares < 3**2
        if not (near & failed).any():
            return None
        return separating_plane(S[near & ~failed], S[near & failed])

    def company(self, s: Array, length: float) -> list[Array]:
        """Steps for the same round as s: a shorter one, and some around it for the next fit."""
        steps = [s / 2][: self.batch - 1]
        for _ in range(min(self.batch - 2, 2 * self.n)):
            side, axis = divmod(self.turn, self.n)
            steps.append(s + (-1) ** side * 0.5 * length * np.eye(self.n)[axis])
            self.turn += 1
        return steps

    def visit(self, points: Array) -> Steps[Array]:
        points = points.clip(0, 1)
        values = yield from self.memory.ask(points)
        for point, value in zip(points, values, strict=True):
            i = int(value >= self.value)
            self.points = np.concatenate([self.points[:i], [point], self.points[i:]])
            self.values = np.concatenate([self.values[:i], [value], self.values[i:]])
        return values

    def offsets(self) -> tuple[Array, Array]:
        """Each trial's step from the best one, with the region as the unit ball, and its square."""
        S = (self.points - self.points[0]) @ self.inverse.T / self.radius
        return S, (S * S).sum(axis=1)

    def fit(self) -> tuple[Array, Callable[[Array], Array] | None]:
        """Fit the nearest trials, and turn the axes to the new curvature.

        Returns the gradient, and away from walls that of the cubic term, as a function of the step.
        """
        if abs(self.axes).max() * abs(self.inverse).max() > 1e7:  # too thin for floating point
            turn, lengths, back = np.linalg.svd(self.axes)
            self.axes = turn * lengths.clip(None, 1e6 * lengths[-1]) @ back
            self.inverse = np.linalg.inv(self.axes)
        m, (S, squares) = fit_size(self.n), self.offsets()
        order = squares.argsort(kind="stable")[: 3 * m]
        self.points, self.values = self.points[order], self.values[order]
        valid = self.values < self.memory.ceiling
        used = np.flatnonzero((squares[order] > 1e-20) & valid)[:m]
        rise = self.values[used] - self.value
        if (scale := float(abs(rise).max(initial=0))) > 0:
            # The last fit stands in for trials that cannot be had: in many variables, or by a wall.
            # By a wall the trials also lie to one side, so the fit has to trust the far ones.
            walled = not valid.all()
            old = np.zeros((self.n, self.n))
            if walled or m < self.n * (self.n + 3) // 2:
                np.fill_diagonal(old, self.h * (self.scale / scale) * self.radius**2)
            S, rise = S[order[used]], rise / scale
            g, H, bend = fit_quadratic(S, rise, old, doubt=1e-4 if walled else 1)
            if np.isfinite(H).all():
                errors = np.sort(abs(1 - ((g + S @ H / 2) * S).sum(axis=1) / rise))
                error = min(3, max(0.03, errors[len(errors) // 2]))
                self.misfit += (log(error) - self.misfit) / (2 * self.n)
                h, turn = np.linalg.eigh(H)
                stretch = self.stretch(abs(h) + 0.2 * abs(g @ turn))
                change = turn * stretch
                self.axes, self.inverse = self.axes @ change, (turn / stretch).T @ self.inverse
                self.h, self.scale = h * (stretch / self.radius) ** 2, scale
                return g @ change, None if walled else lambda s: bend(change @ s) @ change
        self.h = np.zeros(self.n)
        return np.zeros(self.n), None

    def stretch(self, sizes: Array) -> Array:
        """Factors that lengthen the axes along which f varies least, at constant volume.

        A slope counts as well as a curvature: f may fall straight towards a face, and is not flat.
        One fit is not to be trusted, and less so in more variables, so they go part of the way.
        """
        if not (largest := sizes.max()):
            return np.ones(self.n)
        logs = np.log(sizes / largest + 1e-12)
        logs = (logs - logs.sum() / self.n).clip(-2, 2)
        factors: Array = np.exp((logs.sum() / self.n - logs) * min(0.25, 1.5 / self.n**2))
        return factors

    def unexplored(self) -> Array:
        """Unit vectors, as rows, along which the trials nearby say little."""
        S, squares = self.offsets()
        S = S[(squares <= 4) & (self.values < self.memory.ceiling)]
        spreads, directions = np.linalg.eigh(S.T @ S)
        return directions.T[spreads < 0.2**2]

    def probe(self, directions: Array) -> Steps[None]:
        """A trial along each direction, on the side where the box leaves more room.

        If one fails, try the other side, and halve the region along that direction. Otherwise the
        fit, which sees nothing there, would go on stretching the region into the wall.
        """
        x, steps = self.points[0], self.radius * directions @ self.axes.T
        ahead, behind = (x + steps).clip(0, 1) - x, (x - steps).clip(0, 1) - x
        room = ((ahead + behind) @ self.inverse.T * directions).sum(axis=1)
        steps[room < -1e-3 * self.radius] *= -1
        failed = (yield from self.visit(x + steps)) >= self.memory.ceiling
        if failed.any():
            yield from self.visit(x - steps[failed])
            along = directions[failed].T @ directions[failed]  # projects onto those directions
            self.axes = self.axes - self.axes @ along / 2
            self.inverse = self.inverse + along @ self.inverse
            self.h = np.square(np.eye(self.n) - along / 2) @ self.h
