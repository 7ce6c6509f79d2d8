"""The experiments behind Tables 2-5 and Figures 1-4: what was run, not what came out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

XI = 1e-6  # the paper does not print ξ

# (estimate, partition), in the order of the tables' columns and of Figures 1-4
METHODS = (("global", "2n"), ("global", "bisection"), ("local", "2n"), ("local", "bisection"))


@dataclass(frozen=True)
class Run:
    """One cell of a table. The fields before `xi` are the columns of the counts CSV."""

    table: int
    problem: int
    n: int
    r: float
    C: float
    eps: float
    estimate: str
    partition: str
    xi: float = XI

    @property
    def options(self) -> dict[str, Any]:
        """The keywords for `minimize`."""
        names = ("estimate", "partition", "r", "C", "xi", "eps")
        return {name: getattr(self, name) for name in names}

    @property
    def method(self) -> tuple[str, str]:
        return self.estimate, self.partition

    @property
    def setting(self) -> "Run":
        """The run, whichever table it stands in. Table 5 repeats eight runs of Tables 2 and 3."""
        return replace(self, table=0)

    def __str__(self) -> str:
        return (
            f"Table {self.table}, Problem {self.problem}, r={self.r:g}, eps={self.eps:g}, "
            f"{self.estimate} + {self.partition}"
        )


def grid(
    table: int,
    problems: Sequence[tuple[int, int]],
    r: Sequence[float],
    C: float,
    eps: Sequence[float],
    xi: float = XI,
) -> list[Run]:
    """The cells of a table in reading order, for problems given as (number, n)."""
    return [
        Run(table, number, n, r_, C, eps_, estimate, partition, xi)
        for (number, n), r_, eps_, (estimate, partition) in product(problems, r, eps, METHODS)
    ]


_TWO_D = [(number, 2) for number in range(1, 17)]
TABLES = {
    2: grid(2, _TWO_D, r=[1.1], C=10, eps=[0.01]),
    3: grid(3, _TWO_D, r=[1.3], C=10, eps=[0.01]),
    4: grid(4, [(number, 3) for number in range(15, 21)], r=[1.2], C=100, eps=[0.02]),
    5: grid(5, [(7, 2)], r=[1.1, 1.3], C=10, eps=[0.01, 0.001, 0.0001]),
}
RUNS = [run for runs in TABLES.values() for run in runs]
FIGURES = dict(enumerate((run for run in TABLES[2] if run.problem == 10), start=1))

# Near-ties make these counts depend on the last bit of f, as report_rounding.ipynb shows.
LAST_BIT = [run for run in RUNS if (run.problem, run.partition) in ((14, "2n"), (19, "bisection"))]
