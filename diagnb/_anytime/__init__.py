"""Beyond the paper: a search that spends a given budget of trials. docs/anytime.md explains it.

What chooses the trials works in the unit cube, and never calls the objective:

- `search.py` shares the trials among five strands, after those of `opening.py`;
- `cells.py`, `descents.py`, `restarts.py`, `lines.py` and `trend.py` are the strands;
- `descent.py` is one descent, and `quadratic.py` and `wall.py` are the algebra;
- `tangents.py` takes over from a descent at a kink;
- `memory.py` holds the trials for them all, and tells penalties from ordinary values;
- `roughness.py` counts the ripples that they have met.

What makes the trials knows nothing of how they are chosen:

- `minimize.py` is the public function, and `given.py` checks its `x0` and `known`;
- `record.py` keeps every trial, and `workers.py` calls the objective, through `diagnb/_workers`.
"""

from diagnb._anytime.minimize import minimize_anytime

__all__ = ["minimize_anytime"]
