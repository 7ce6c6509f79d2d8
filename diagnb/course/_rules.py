"""The method in one variable with Step 1 left open, so that a student can try any rule."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from diagnb._objective.box import Box
from diagnb._objective.inputs import check_number
from diagnb._objective.result import Result
from diagnb.ndal.messages import MESSAGES
from diagnb.ndal.method import Method
from diagnb.ndal.search import CellView, Search

Rule = Callable[[float, float, float, float], float]


def search_1d(
    func: Callable[..., Any],
    bounds: Any,
    rule: Rule,
    *,
    r: float = 1.3,
    eps: float = 0.01,
    maxfun: int = 1000,
) -> tuple[Result, list[CellView]]:
    """Search an interval, with your own rule for the slope that each cell assumes.

    A cell's estimate of the Lipschitz constant is K = r·max(rule(lam, d, mu, d_max), ξ), with
    ξ = 1e-6. All else is as in `minimize` with C = 0.

    Parameters
    ----------
    func
        The function. It gets an array of one number, and returns one finite number.
    bounds
        A list of one pair, `[(low, high)]`.
    rule
        `rule(lam, d, mu, d_max)` returns a finite slope of at least 0. It gets the cell's own slope
        λ and length d, the largest λ of any cell, μ, and the length of the longest cell.
        Local tuning is one such rule, and the global estimate, which returns `mu`, is another.
    r
        The reliability parameter, greater than 1. A larger one is safer, and costs more trials.
    eps
        ε. The search stops when the chosen cell is no longer than this share of the interval.
    maxfun
        The most trials to make.

    Returns
    -------
    result : Result
        As from `minimize`.
    cells : list
        The last cells, as in `Search.cells`, for `plots.sawtooth`.

    Raises
    ------
    ValueError
        If the bounds are not one interval, or an option or the rule's value is out of range.
    """
    box = Box(bounds, False)
    if len(box.bounds) != 1 or not box.free:
        raise ValueError(f"search_1d needs one pair low < high as its bounds, not {box.bounds}")

    class OwnRule(Method):
        def K(self, lam: Any, diagonal: Any) -> Any:
            mu, d_max = self.cells.mu, self.cells.d_max
            cells = zip(lam.tolist(), diagonal.tolist(), strict=True)
            slopes = [_checked(rule(own, d, mu, d_max)) for own, d in cells]
            return self.options.r * np.maximum(slopes, self.options.xi)

    search = Search(func, box.bounds, r=r, C=0, eps=eps, maxfun=maxfun, method=OwnRule)
    result = search.run()
    # Without the advice to use options that only `minimize` has.
    message = MESSAGES[result.status].format(eps=float(eps), maxfun=maxfun)
    return replace(result, message=message), search.cells


def _checked(slope: Any) -> float:
    if isinstance(slope, float) and 0 <= slope < np.inf:
        return slope
    return check_number("The rule's value", slope, "a finite slope of at least 0", lambda v: v >= 0)
