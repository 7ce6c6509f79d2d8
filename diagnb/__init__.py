"""Diagonal Lipschitz global optimization with local tuning (NDAL).

A replication of Kvasov, Pizzuti and Sergeyev, "Local tuning and partition strategies for
diagonal GO methods". To read the method, open `_method.py`.
"""

from diagnb._anytime import minimize_anytime
from diagnb._problems import Problem, problem
from diagnb._result import Result, Status
from diagnb._search import CellView, Search, minimize
from diagnb._sweep import sweep

__all__ = [
    "CellView",
    "Problem",
    "Result",
    "Search",
    "Status",
    "minimize",
    "minimize_anytime",
    "problem",
    "sweep",
]

# Pickles name these by their public path, so the private modules stay free to move.
for _stored in (Result, Search, Status, problem):
    _stored.__module__ = __name__
