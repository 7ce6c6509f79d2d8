"""The method: Steps 1-7 of the paper, in `Method.iterate`. The formulas are in `_steps.py`."""

from functools import partial

from diagnb import _steps
from diagnb._cells import Cells
from diagnb._inputs import Options
from diagnb._result import Status
from diagnb._trials import Trials


class Method:
    """The state between two iterations. Another reading of the paper overrides one piece."""

    factor = staticmethod(_steps.factor)
    new_point = staticmethod(_steps.new_point)
    longest_edge = staticmethod(_steps.longest_edge)
    new_cells = staticmethod(_steps.new_cells)
    cell_list = Cells

    def __init__(self, trials: Trials, options: Options) -> None:
        """Make the first two trials, at the ends of the box's main diagonal."""
        self.trials, self.box, self.options = trials, trials.box, options
        self.partition = _steps.partition_2n if options.partition == "2n" else _steps.bisection
        estimate = _steps.local_tuning if options.estimate == "local" else _steps.global_estimate
        corners = [self.box.a, self.box.b]
        (root,) = self.new_cells(corners, trials.evaluate(corners, 0), 0.0)
        self.l, self.k = 1, 2  # the iteration's number, and the number of trials
        factor = partial(self.factor, options.r, options.C)
        self.cells = self.cell_list(root, estimate, factor, options.xi)

    def K_hat(self) -> float:
        """K̂ of Step 4. The 4 looks like a misprint for r, but the published counts need it."""
        return (4 + self.options.C / self.l) * max(self.cells.mu, self.options.xi)

    def iterate(self, maxfun: float) -> Status | None:
        """Pass once through Steps 1-7. Returns the reason to stop, if there is one."""
        # Steps 1 and 2: the cell with the largest characteristic R.
        t = self.cells.best(self.l)
        cell = self.cells.all[t]

        # Step 3: stop if that cell is small.
        if cell.diagonal <= self.options.eps * self.box.diagonal:
            return Status.CONVERGED

        # Step 4: a point on its diagonal.
        x = self.new_point(cell, self.K_hat())
        j = self.longest_edge(cell.a, cell.b)
        if not self.box.separates(cell.a, x, cell.b, j):
            return Status.RESOLUTION

        # Step 5: split the cell there.
        corners = self.partition(cell.a, cell.b, x, j)

        # Step 6: trials at the children's corners, but for the parent's own two. Where x is a
        # corner twice (Partition 2ⁿ, or one variable) it is the first and last of the others.
        twice = corners[1] == corners[-2]
        points = corners[1:-2] if twice else corners[1:-1]
        if self.k + len(points) > maxfun:
            return Status.MAXFUN
        z = self.trials.evaluate(points, self.k)
        values = [cell.fa, *z, z[0], cell.fb] if twice else [cell.fa, *z, cell.fb]

        # Step 7: the children, with their λ, replace the parent.
        children = self.new_cells(corners, values, abs(cell.fa - cell.fb) / cell.diagonal)
        self.l, self.k = self.l + 1, self.k + len(points)
        self.cells.replace(t, children, self.l)
        return None
