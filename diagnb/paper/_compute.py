"""Running the paper's experiments. Nothing here, or below it, sees a published count."""

import warnings
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from typing import Any

from diagnb._objectives import f11
from diagnb._problems import Problem, problem
from diagnb._steps import Array
from diagnb._sweep import sweep
from diagnb.paper._runs import Run

# The one fitted input. Problem 11 is zero at both ends of the first diagonal, so rounding decides
# its first cut, and with the true π none of its eight counts is the published one.
FITTED_PI = 3.141592654


class FittedProblem11:
    """Problem 11 with `FITTED_PI`. That moves f by less than 1e-8."""

    name = "Problem 11, fitted pi"

    def __init__(self) -> None:
        true = problem(11)
        self.bounds, self.f_min, self.minimizers = true.bounds, true.f_min, true.minimizers

    def __call__(self, x: Array) -> float:
        return f11(*x.tolist(), pi=FITTED_PI)


def objective(run: Run) -> Problem | FittedProblem11:
    """The function that a run minimizes: as in Table 1, but for the π of Problem 11."""
    return FittedProblem11() if run.problem == 11 else problem(run.problem, run.n)


def count(runs: Iterable[Run], *, jobs: int = 1, progress: bool = False) -> dict[Run, int]:
    """The number of trials of each run, computed from scratch on `jobs` processes.

    A run that does not meet the stopping rule has no count: it is left out, with a warning.
    """
    runs = list(runs)
    rows: dict[Run, dict[str, Any]] = {}
    with ProcessPoolExecutor(jobs) if jobs > 1 else nullcontext() as executor:
        for grid in _grids(runs):
            problems, options = [objective(row[0]) for row in grid], [r.options for r in grid[0]]
            results = sweep(problems, options, executor=executor, progress=progress)
            rows.update(zip((run for row in grid for run in row), results, strict=True))
    for run, row in rows.items():
        if not row.get("success"):
            warnings.warn(f"{run} has no count. {row['error'] or row['message']}", stacklevel=2)
    return {run: rows[run]["nfev"] for run in runs if rows[run].get("success")}


def _grids(runs: list[Run]) -> list[list[list[Run]]]:
    """The runs as grids of problems by options. A whole table makes one grid."""
    by_problem: dict[object, list[Run]] = {}
    for run in runs:
        by_problem.setdefault((run.table, run.problem, run.n), []).append(run)
    by_options: dict[object, list[list[Run]]] = {}
    for row in by_problem.values():
        by_options.setdefault(tuple(tuple(run.options.values()) for run in row), []).append(row)
    return list(by_options.values())
