"""What the record of the long experiments rests on, in a form that can be stored and compared.

It rests on the method and on each notebook's code. The method is known by what it does on a few
small searches, which call no math library. A notebook is known by its syntax tree, without its
comments, docstrings, annotations and own names.
"""

import ast
import hashlib
import inspect
import json
import math
from collections.abc import Iterator
from dataclasses import astuple
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import diagnb
from diagnb import ndal, paper

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = ROOT / "notebooks" / "paper"
RECORD = ROOT / "diagnb" / "paper" / "recorded"
STORED = RECORD / "fingerprints.json"

# Each notebook report_NAME.ipynb, with the parameters that make it write NAME.json.
EXPERIMENTS: dict[str, dict[str, Any]] = {
    "bowl": {},  # short enough to need no record
    "theory": {"full": True},
    "polish": {"full": True},
    "claims": {"full": True},
    "options": {"full": True},
    "stalls": {"full": True},
    "readings": {"all_cells": True},
    "rounding": {"all_cells": True, "seeds": [1, 2, 3]},
}


# The method


def _wells(x: Any) -> float:
    """Several basins, in any number of variables."""
    total = 0.0
    for j, t in enumerate(x.tolist(), start=1):
        total += 9 * j * (t - 0.13) * (t - 0.41) * (t - 0.62) * (t - 0.97) + t * x[0] / 17
    return total


def _bowl(x: Any) -> float:
    return 2 * (x[0] - 0.9) * (x[0] - 0.9) + (x[1] - 0.1) * (x[1] - 0.1)


MANY = {"r": 50, "maxfun": 1500}
# A function, its box and the options: each is run by all four methods, with and without the polish.
PROBES: dict[str, tuple[Any, Any, dict[str, Any]]] = {
    "defaults": (_wells, [(0, 1), (0, 1.05)], {}),
    "stall": (_bowl, [(0, 1)] * 2, {"eps": 1e-7, "maxfun": 600}),
    "warning sign": (_bowl, [(0, 1)] * 2, {"eps": 8.1e-4, "maxfun": 200}),
    "no warning sign": (_bowl, [(0, 1)] * 2, {"eps": 8.3e-4, "maxfun": 200}),
    "resolution": (lambda x: abs(x[0] - 0.3), [(0, 1)], {"eps": 0, "maxfun": 500}),
    "face": (lambda x: _bowl(x) + x[2] / 3, [(0, 1), (0, 1.1), (0, 0.7)], {"eps": 0.06}),
    "five variables": (_wells, [(0, 1 + j / 7) for j in range(5)], {"eps": 0.45, "C": 1}),
    "falling mu": (lambda x: 2 * x[0] + 3 * x[1], [(0, 1), (0, 1.5)], {"eps": 0.05}),
    "slopes near xi": (lambda x: 3e-6 * _bowl(x), [(0, 1), (0, 1.3)], {"eps": 0.07}),
    "ties": (lambda x: 1, [(0, 3), (0, 4)], {"eps": 1 / 32}),  # and equality in Step 3
    "mirrored ties": (lambda x: abs(x[0] - 0.5) + abs(x[1] - 0.5), [(0, 1)] * 2, MANY),
    "ties among many cells": (lambda x: 1, [(0, 1)] * 2, {"eps": 0, "maxfun": 2500}),
    "equal edges": (lambda x: 1, [(0, 1)] * 2, {"eps": 0.2}),
    "scaled": (_wells, [(0, 1), (0, 1.3)], {"normalize": True, "r": 1.1, "eps": 0.05}),
}
DEFAULTS = "estimate", "partition", "r", "C", "xi", "eps", "normalize", "maxfun", "polish"


def method() -> dict[str, list[Any]]:
    """What the package does, as lists of numbers and words."""
    facts: dict[str, list[Any]] = {}
    for start in (diagnb.minimize, diagnb.Search):
        parameters = inspect.signature(start).parameters
        facts[f"defaults of {start.__name__}"] = [parameters[name].default for name in DEFAULTS]
    for name, (f, bounds, options) in PROBES.items():
        facts[name] = []
        for (estimate, partition), polish in product(paper.METHODS, (False, True)):
            chosen = {"estimate": estimate, "partition": partition, "polish": polish}
            result = diagnb.minimize(f, bounds, **options, **chosen)
            warned = "polish=True" in result.message
            facts[name] += [result.nfev, result.success, warned, result.fun, _mix(result.points)]
    for run in {(run.problem, run.n): run for run in paper.RUNS}.values():
        f = paper.objective(run)
        low, high = np.transpose(f.bounds)
        values = [f(low + (high - low) * np.linspace(t, 0.83, run.n)) for t in (0.17, 0.56)]
        facts[f"{f.name}, n={run.n}"] = [*values, f.f_min, _mix(f.minimizers), _mix(f.bounds)]
    runs = json.dumps([astuple(run) for run in paper.RUNS])
    return facts | {"the paper's runs": [_digest(runs), repr(paper.FITTED_PI)]}


def _mix(points: Any) -> float:
    """One number that changes with any coordinate, and with their order."""
    coordinates = np.ravel(points).tolist()
    return math.fsum(x * (1 + (i * i) % 101) for i, x in enumerate(coordinates))


def differences(old: dict[str, list[Any]], new: dict[str, list[Any]]) -> list[str]:
    """The facts that differ by more than rounding."""

    def same(x: Any, y: Any) -> bool:
        if isinstance(x, float) and isinstance(y, float):
            return math.isclose(x, y, rel_tol=1e-11, abs_tol=1e-15)
        return bool(x == y)

    return [
        name
        for name in old | new
        if len(before := old.get(name, [])) != len(after := new.get(name, []))
        or not all(map(same, before, after))
    ]


# A notebook's code

SCOPES = ast.FunctionDef, ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp
UNREAD = {"ctx", "kind", "type_comment", "annotation", "returns"}
# To rename a method that overrides one of these is to change the experiment.
INHERITED = {*dir(ndal.Method), "l", "k", "options", "cells", *ndal.Cell.__slots__}


def _in_scope(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes below this one in order, without entering an inner scope."""
    for child in ast.iter_child_nodes(node):
        yield child
        if not isinstance(child, (*SCOPES, ast.ClassDef)):
            yield from _in_scope(child)


def _bound(scope: ast.AST) -> Iterator[str]:
    for node in _in_scope(scope):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name


def _numbered(names: Any, prefix: str) -> dict[str, str]:
    return {name: f"{prefix}{i}" for i, name in enumerate(dict.fromkeys(names))}


def _is_silent(node: Any) -> bool:
    """An import or a docstring."""
    is_text = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return is_text or isinstance(node, ast.Import | ast.ImportFrom)


def shape(source: str) -> str:
    """A digest of the code, in which each of its own names is replaced by a number."""
    tree = ast.parse(source)
    imported, members, parameters = {}, [], {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", "")
            imported |= {a.asname or a.name: f"{module}.{a.name}" for a in node.names}
        elif isinstance(node, ast.ClassDef):
            members += _bound(node)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            members.append(node.attr)
        elif isinstance(node, ast.FunctionDef):
            parameters[node.name] = _numbered(_bound(node.args), "parameter ")
        elif isinstance(node, ast.JoinedStr):  # some Pythons put empty text into an f-string
            node.values = [part for part in node.values if getattr(part, "value", None) != ""]
    own = _numbered((name for name in members if name not in INHERITED), "member ")

    def outline(node: Any, names: dict[str, str], depth: int, keywords: dict[str, str]) -> Any:
        if isinstance(node, list):
            return [outline(item, names, depth, keywords) for item in node if not _is_silent(item)]
        if not isinstance(node, ast.AST):
            return ascii(node)
        fields, inner = dict(ast.iter_fields(node)), names
        if isinstance(node, ast.ClassDef):
            inner = names | {name: own.get(name, name) for name in _bound(node)}
        elif isinstance(node, (*SCOPES, ast.Module)):
            inner, depth = names | _numbered(_bound(node), f"name {depth}."), depth + 1
        elif isinstance(node, ast.Call):
            keywords = parameters.get(getattr(node.func, "id", ""), {})
        known = {"id": names, "name": names, "attr": own}
        known["arg"] = keywords if isinstance(node, ast.keyword) else names
        parts = {}
        for field, value in fields.items():
            if field in known and value is not None:
                parts[field] = known[field].get(value, value)
            elif field not in UNREAD and value is not None and value != []:  # new Pythons add some
                parts[field] = outline(value, inner, depth, keywords)
        return [type(node).__name__, parts]

    return _digest(json.dumps(outline(tree, imported, 0, {}), sort_keys=True))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def code_cells(name: str) -> list[str]:
    cells = json.loads((NOTEBOOKS / f"report_{name}.ipynb").read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def experiment(name: str) -> dict[str, str]:
    """The code up to the cell that makes the record, that record, and all of the notebook's code.

    A change in the first two calls for the long experiment. One in the last alone does not.
    """
    cells, file = code_cells(name), RECORD / f"{name}.json"
    end = max((i + 1 for i, cell in enumerate(cells) if "paper.recorded(" in cell), default=0)
    return {
        "experiment": shape("\n".join([*cells[:end], f"_ = {EXPERIMENTS[name]}"])),
        "record": _digest(file.read_text(encoding="utf-8") if file.exists() else ""),
        "notebook": shape("\n".join(cells)),
    }


def stored() -> dict[str, Any]:
    return dict(json.loads(STORED.read_bytes())) if STORED.exists() else {}
