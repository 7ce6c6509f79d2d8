"""Which version of the anytime search a study measured.

Its trials cannot tell, since their rounding differs between CPUs. Its code can.
"""

import ast
import hashlib
import inspect
from pathlib import Path

from diagnb import _anytime

FOLDER = Path(_anytime.__file__).parent


def fingerprint(folder: Path = FOLDER) -> str:
    """A digest of the default ε, of search.py, and of all that it imports from its own folder."""
    modules, code = (
        ["search"],
        [inspect.signature(_anytime.minimize_anytime).parameters["eps"].default],
    )
    for module in modules:
        tree = ast.parse((folder / f"{module}.py").read_text(encoding="utf-8"))
        code.append(_meaning(tree))
        for node in tree.body:
            if isinstance(node, ast.ImportFrom):
                package, _, name = str(node.module).rpartition(".")
                if package == _anytime.__name__ and name not in modules:
                    modules.append(name)
    return hashlib.sha256(ascii(code).encode()).hexdigest()[:12]


def _meaning(node: object) -> object:
    """The syntax tree, without docstrings, and without the empty fields that new Pythons add."""
    if isinstance(node, list):
        return [_meaning(item) for item in node if not _is_docstring(item)]
    if isinstance(node, ast.AST):
        fields = [(name, _meaning(value)) for name, value in sorted(ast.iter_fields(node))]
        return type(node).__name__, [field for field in fields if field[1] not in (None, [])]
    return node


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
