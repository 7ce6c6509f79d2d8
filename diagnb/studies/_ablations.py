"""The ablations: `minimize_anytime` with one ingredient taken out, as ablation.ipynb explains."""

import math
from collections.abc import Callable
from heapq import heappop, heappush

import numpy as np

from diagnb._anytime.cells import cuts
from diagnb._anytime.descent import Descent
from diagnb._anytime.descents import FINEST, Descents
from diagnb._anytime.memory import Memory, Strand
from diagnb._anytime.minimize import drive
from diagnb._anytime.record import Record
from diagnb._anytime.search import Account, Anytime
from diagnb._objective.box import Box
from diagnb._objective.trials import Trials
from diagnb._objective.types import Array, Bounds, Point

Contestant = Callable[[Callable[[Array], float], Bounds, int], object]


def _variant(kind: type[Anytime] = Anytime, **pieces: object) -> Contestant:
    """The search with some of its attributes replaced, as a contestant."""
    kind = type("Variant", (kind,), pieces)

    def method(f: Callable[[Array], float], bounds: Bounds, budget: int) -> object:
        box = Box(bounds, normalize=True)
        record = Record(Trials(f, (), box), known=[], maxfun=budget, avoid=False)
        return drive(kind(box, eps=0.01, guesses=[], batch=1), record)

    return method


def _without(*names: str) -> type[Anytime]:
    class Without(Anytime):
        def strands(self) -> dict[str, Account]:
            return {key: value for key, value in super().strands().items() if key not in names}

    return Without


def _with_cells(cells: Callable[[Memory], Strand]) -> type[Anytime]:
    class WithCells(Anytime):
        def strands(self) -> dict[str, Account]:
            accounts = super().strands()
            accounts["cells"].strand = cells(self.memory)
            return accounts

    return WithCells


def _with_descent(**pieces: object) -> Contestant:
    """The search with some of a descent's methods replaced."""
    descent = type("Variant", (Descent,), pieces)
    return _variant(descents_type=type("Variant", (Descents,), {"descent_type": descent}))


class _OnlyFromBest(Descents):
    def next_start(self) -> tuple[float, Point] | None:
        self.memory.starts.clear()
        return super().next_start()


class _NoDropping(Descents):
    def is_over(self, descent: Descent) -> bool:
        self.lowest = min(self.lowest, descent.value)
        return descent.reach < FINEST


def _forgetful_fit(descent: Descent) -> object:
    descent.h = np.zeros(descent.n)
    return Descent.fit(descent)


def _every_size(memory: Memory) -> Strand:
    """DIRECT's order: at each depth the lowest vertex, if it is lower than at all lesser depths."""
    by_depth = list(cuts(memory.box))
    heaps: list[list[tuple[float, Point]]] = [[] for _ in range(len(by_depth) + 1)]
    new = [(0, memory.watch((t,) * memory.n, math.inf)) for t in (0.0, 1.0)]
    while new:
        values = yield from memory.ask(np.array([vertex for _, vertex in new]))
        for (depth, vertex), value in zip(new, values.tolist(), strict=True):
            heappush(heaps[depth], (value, vertex))
        new, lowest = [], math.inf
        for depth, (j, edge) in enumerate(by_depth):
            if heaps[depth] and (not new or heaps[depth][0][0] < lowest):
                lowest, old = heappop(heaps[depth])
                new.append((depth + 1, old))
                for t in (old[j] - 2 * edge / 3, old[j] + 2 * edge / 3):
                    if 0 < t < 1:
                        new.append((depth + 1, memory.watch((*old[:j], t, *old[j + 1 :]), lowest)))


def _halves(memory: Memory) -> Strand:
    """The paper's bisection, through the middle: far fewer vertices are shared."""
    level = [((0.0,) * memory.n, (1.0,) * memory.n)]
    yield from (memory.watch(corner, math.inf) for corner in level[0])
    for j, _ in cuts(memory.box):
        ranked = sorted((min(map(_value, [memory] * 2, cell)), cell) for cell in level)
        level = []
        for low, (a, b) in ranked:
            u, v = ((*end[:j], (a[j] + b[j]) / 2, *end[j + 1 :]) for end in (a, b))
            level += [(a, v), (u, b)]
            yield from (memory.watch(x, low) for x in (u, v) if memory.value(x) is None)


def _value(memory: Memory, point: Point) -> float:
    value = memory.value(point)
    return math.inf if value is None else value


ABLATIONS: dict[str, Contestant] = {
    "No descents": _variant(_without("descents", "restarts")),
    "No restarts": _variant(_without("restarts")),
    "No lines": _variant(_without("lines", "trend")),
    "No trend": _variant(_without("trend")),
    "No rewards": _variant(reward=0),
    "No trial at the centre": _variant(open=lambda search, guesses: iter(())),
    "Descents from the best trial only": _variant(descents_type=_OnlyFromBest),
    "No descent is dropped": _variant(descents_type=_NoDropping),
    "No tangents": _with_descent(meets_kink=lambda descent: iter(())),
    "Round trust region": _with_descent(stretch=lambda descent, sizes: np.ones(descent.n)),
    "No memory of curvature": _with_descent(fit=_forgetful_fit),
    "No probes": _with_descent(unexplored=lambda descent: np.empty((0, descent.n))),
    "No walls": _with_descent(wall=lambda descent: None),
    "Every size in every round": _variant(_with_cells(_every_size)),
    "Halves for thirds": _variant(_with_cells(_halves)),
    # Released names for what is now the search itself.
    "Largest cells only": _variant(),
    "No evolution": _variant(),
}
