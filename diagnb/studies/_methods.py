"""The contestants by name. Each is `method(f, bounds, budget)`; a random one also takes a seed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from diagnb._anytime import minimize_anytime
from diagnb._objective.types import Bounds
from diagnb._output.style import COLOURS
from diagnb.ndal.search import minimize
from diagnb.studies import _peers
from diagnb.studies._ablations import ABLATIONS
from diagnb.studies._peers import Objective


def _ndal(f: Objective, bounds: Bounds, budget: int) -> None:
    minimize(f, bounds, eps=0, maxfun=budget + 1)  # it makes its trials in pairs


def _anytime(f: Objective, bounds: Bounds, budget: int) -> None:
    minimize_anytime(f, bounds, maxfun=budget)


RANDOM = {
    "MLSL": _peers.mlsl,
    "Dual annealing": _peers.dual_annealing,
    "CMA-ES": _peers.cma_es,
    "dlib": _peers.dlib_search,
}
CONTESTANTS: dict[str, Callable[..., object]] = {
    "NDAL": _ndal,
    "Anytime": _anytime,
    "DIRECT": partial(_peers.direct, locally_biased=False),
    "DIRECT, eps=0": partial(_peers.direct, locally_biased=False, eps=0),
    "DIRECT-L": _peers.direct,  # SciPy's default
    "AGS": _peers.ags,
    "DIRECT + BOBYQA": _peers.direct_bobyqa,
    **RANDOM,
    **ABLATIONS,
}
NEEDS = {
    "DIRECT": ["scipy"],
    "DIRECT, eps=0": ["scipy"],
    "DIRECT-L": ["scipy"],
    "AGS": ["nlopt"],
    "DIRECT + BOBYQA": ["scipy", "nlopt"],
    "MLSL": ["nlopt"],
    "Dual annealing": ["scipy"],
    "CMA-ES": ["cma"],
    "dlib": ["dlib"],
}

PEERS = ("DIRECT-L", "DIRECT + BOBYQA", "MLSL", "Dual annealing", "CMA-ES")
"""The names of five strong optimizers, for `race`. The studies add plain "DIRECT" as a sixth."""

# The peers keep clear of the colours of the paper's four methods, and differ in their dashes too.
STYLES: dict[str, dict[str, Any]] = {
    "NDAL": {"color": COLOURS["local", "bisection"], "linewidth": 2.5},
    "Anytime": {"color": "#009E73", "linewidth": 2.5},
    "DIRECT": {"color": "0.4"},
    "DIRECT, eps=0": {"color": "0.55", "linestyle": ":"},
    "DIRECT-L": {"color": "0.55", "linestyle": "--"},
    "AGS": {"color": "#CC79A7", "linestyle": "-."},
    "DIRECT + BOBYQA": {"color": "black"},
    "MLSL": {"color": "#882255", "linestyle": "-."},
    "Dual annealing": {"color": "#999933", "linestyle": (0, (5, 1))},
    "CMA-ES": {"color": "#332288", "linestyle": ":"},
    "dlib": {"color": "#CC6677", "linestyle": (0, (3, 1, 1, 1, 1, 1))},
}
