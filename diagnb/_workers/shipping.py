"""Pickling a task so that a worker computes what this process would.

A worker that already holds the same globals gets the task by name, as pickle sends it. Any other
gets it by value, from cloudpickle, together with the globals that differ.
"""

import dis
import importlib
import io
import pickle
import random
import sys
import threading
import traceback
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache, reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from diagnb._workers.contents import fingerprint, is_installed, names_in, parts_of

Name = tuple[str, ...]  # a module, one of its globals, and any attributes below that

MAIN = ("__main__", "__mp_main__")  # a spawned process imports the script under the second name
# A copy of these would give every worker the same draws.
MODULES_GENERATORS: dict[int, Name] = {
    id(np.random.random.__self__): ("numpy.random", "random", "__self__"),  # type: ignore[attr-defined]
    id(random.random.__self__): ("random", "random", "__self__"),  # type: ignore[attr-defined]
}
LOCKS = {fingerprint(kind()): kind for kind in (threading.Lock, threading.RLock)}
_copied_main = False  # whether this worker's script holds copies from another process


@dataclass
class Reach:
    """What a task can get at, through its attributes and the names in the user's own code."""

    objects: dict[int, Any] = field(default_factory=dict)
    globals: dict[Name, Any] = field(default_factory=dict)
    words: set[str] = field(default_factory=set)  # every name in that code
    script: Any = None  # one of its functions that shares the globals of `__main__`


def reach(task: Any, skip: set[str] | frozenset[str] = frozenset()) -> Reach:
    found, todo, modules = Reach(), [task], set()

    def note(module: str, *path: str) -> None:
        name = ("__main__" if module in MAIN else module, *path)
        if name not in found.globals and not path[0].startswith("__") and path[0] not in skip:
            with suppress(Exception):  # most words are no global of this module
                found.globals[name] = _get(name)
                todo.append(found.globals[name])

    while todo:
        while todo:
            value = todo.pop()
            if isinstance(value, str | bytes | int | float) or id(value) in found.objects:
                continue
            found.objects[id(value)] = value
            todo += _inside(value)
            if isinstance(value, ModuleType):
                modules.add(value.__name__)
            elif isinstance(value, FunctionType | type) and not _is_library(value.__module__):
                # An inner function has no name of its own, and does not need the outer one.
                path = value.__qualname__.split(".") if "<" not in value.__qualname__ else [""]
                note(value.__module__, path[0])
                if value.__module__ not in MAIN:  # pickled by name, even by cloudpickle
                    for attribute in ("__code__", "__defaults__", *_constants(value)):
                        note(value.__module__, *path, attribute)
            if isinstance(value, FunctionType):
                module = value.__globals__.get("__name__", "")
                if not _is_library(module):
                    # With its strings, for getattr(model, "scale") and the like.
                    words = {text for text in value.__code__.co_consts if type(text) is str}
                    found.words |= (words := words | names_in(value.__code__))
                    if module in sys.modules and value.__globals__ is _space(module):
                        found.script = value if module in MAIN else found.script
                        for word in words:
                            note(module, word)
        # A function may import a module itself, or be handed one.
        for module in modules | (found.words & sys.modules.keys()):
            for word in () if _is_library(module) else found.words:
                note(module, word)
    return found


def _is_library(module: str) -> bool:
    """On a cluster, each installed package may have a site-packages folder of its own."""
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return is_installed(module) or (module not in MAIN and "site-packages" in file)


def _inside(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, FunctionType):
        return [*parts_of(value).values(), vars(value)]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return []
    with suppress(Exception):  # a lock, a file, a compiled object
        if _is_library(type(value).__module__) or isinstance(value, type):
            return list(parts_of(value).values())
        return [type(value), vars(value) if hasattr(value, "__dict__") else parts_of(value)]
    return []


def _constants(value: Any) -> list[str]:
    return [name for name in vars(value) if not name.startswith(("__", "_abc_"))]


def _space(module: str) -> dict[str, Any]:
    return _main_space() if module in MAIN else vars(importlib.import_module(module))


def _main_space() -> dict[str, Any]:
    """In a spawned process, `__main__` holds only a copy of its functions' globals."""
    return _imported_script() or vars(sys.modules["__main__"])


@cache
def _imported_script() -> dict[str, Any] | None:
    values = list(vars(sys.modules["__main__"]).values())
    spaces = (value.__globals__ for value in values if type(value) is FunctionType)
    return next((space for space in spaces if space.get("__name__") == "__mp_main__"), None)


def _get(name: Name) -> Any:
    return reduce(getattr, name[2:], _space(name[0])[name[1]])


def _set(name: Name, value: Any) -> None:
    if len(name) > 2:
        setattr(_get(name[:-1]), name[-1], value)
    else:
        _space(name[0])[name[1]] = value
        setattr(sys.modules[name[0]], name[1], value)


def _fingerprint(name: Name) -> str | None:
    try:
        return fingerprint(_get(name))
    except Exception:
        return None


def _dumps(kind: Any, value: Any, staying: dict[int, Name]) -> bytes | None:
    class Pickler(kind):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> Name | None:
            return staying.get(id(value))

    try:
        Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    except Exception:
        return None
    return file.getvalue()


class _ByValue(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if type(value) is type(cache(int)) and value.__module__ in MAIN:  # or it would go by name
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, io.IOBase | np.memmap):  # a copy would be cut off from its file
            raise TypeError
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _loads(data: bytes) -> Any:
    return _Unpickler(io.BytesIO(data)).load()


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: Name) -> Any:
        try:
            return _get(name)
        except KeyError:
            raise LookupError(f"{name[1]} cannot be pickled, and a worker has none") from None


def pack(task: Any) -> bytes | None:
    """The task as `unpack` takes it, or None if it cannot be pickled."""
    found, staying, in_script, in_modules = reach(task), dict(MODULES_GENERATORS), {}, {}
    # A global that cannot be pickled stays behind, and a worker uses its own. The last found go
    # first: the others may be fit to pickle once these are left out.
    for name, value in reversed(found.globals.items()):
        if name[0] in MAIN and isinstance(value, FunctionType | type):
            in_script[name] = value
        elif not (data := _dumps(_ByValue, value, staying)):
            staying[id(value)] = name
        elif name[0] in MAIN:
            in_script[name] = value
        else:
            in_modules[name] = data  # each by itself, since a worker loads only those that differ
    by_name = _dumps(pickle.Pickler, task, MODULES_GENERATORS)
    by_value = _dumps(_ByValue, (task, in_script, found.script), staying)
    prints = {name: fingerprint(value) for name, value in found.globals.items()}
    return pickle.dumps((prints, by_name, by_value, in_modules)) if by_name or by_value else None


def initializers_words() -> set[str]:
    """The names in the code of this worker's initializer. No pool has a public way to tell them."""
    frames = traceback.walk_stack(sys._getframe())
    return reach([frame.f_locals.get("initializer") for frame, _ in frames]).words


def _is_placeholder(name: Name, sent: str) -> bool:
    """Whether it is an empty dict, or None until a function assigns it. Workers fill those in."""
    functions = [value for value in _space(name[0]).values() if type(value) is FunctionType]
    steps = (step for function in functions for step in dis.get_instructions(function))
    is_assigned = (step.opname == "STORE_GLOBAL" and step.argval == name[1] for step in steps)
    return sent == fingerprint({}) or (sent == fingerprint(None) and any(is_assigned))


def unpack(data: bytes, kept: set[str], is_new: bool) -> tuple[Any, list[str]]:
    """The task, and the globals that still differ here. Those in `kept` are the worker's own."""
    global _copied_main
    prints, by_name, by_value, in_modules = pickle.loads(data)
    for name in prints:  # a lock guards its own process alone, so a new one serves
        if prints[name] in LOCKS and _fingerprint(name) is None:
            _set(name, LOCKS[prints[name]]())
    here = {name: _fingerprint(name) for name in prints}
    own = {
        name
        for name in prints
        if here[name]
        and not isinstance(_get(name), FunctionType | CodeType)
        and (name[1] in kept or (not is_new and _is_placeholder(name, prints[name])))
    }
    stale = [name for name in prints if here[name] != prints[name] and name not in own]
    replaced = set()
    for name in filter(in_modules.__contains__, stale):
        with suppress(Exception):  # reported below
            _set(name, value := _loads(in_modules[name]))
            if not callable(value):  # or the worker may just have found its own by that name
                replaced.add(name)

    if by_value and (not by_name or _copied_main or stale):
        task, in_script, script = _loads(by_value)
        replaced |= in_script.keys()
        if script:
            script.__globals__.update(_main_space() | script.__globals__)
            script.__globals__.update({name[1]: _get(name) for name in own if name[0] in MAIN})
        for name, value in in_script.items():
            if name not in own and not isinstance(value, FunctionType):
                _set(name, value)  # so that an error of the script's own class can be sent back
                _copied_main = True
    else:
        task = _loads(by_name)
    left = [name for name in stale if name not in replaced]
    return task, [".".join(name) for name in left if _fingerprint(name) not in (None, prints[name])]
