"""A task on its way to the workers, and its call on one of them."""

import io
import os
import pickle
import random
import tempfile
import traceback
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from diagnb._workers.contents import fingerprint

Task = Callable[[Any], Any]  # of an item: a point, or the number of a run
Finish = Callable[["Reply"], None]
Wrap = Callable[[Any], "Parcel"]  # the parcel that serves an item

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
SMALL = 10_000  # a task of fewer bytes travels with each call, which spares a cluster a second try
REPEATS = (
    "The function draws from a random generator of which each worker has a copy, so the workers "
    "repeat each other's draws. Make the generator inside the function, or use np.random's own."
)


class Unsendable(TypeError):
    """The task did not reach a worker."""


@dataclass(eq=False, repr=False)
class Reply:
    item: Any
    outcome: Any  # what the task returned, or the error that it raised
    warning: str = ""
    died: bool = False  # the call ended its process


class Number(Reply, float):
    """A reply that is also its value, since a user's map may look at what it passes on."""

    def __new__(cls, item: Any, outcome: float, warning: str) -> "Number":
        return float.__new__(cls, outcome)

    def __reduce__(self) -> tuple[Any, ...]:
        return Number, (self.item, self.outcome, self.warning)


_tasks: dict[str, Task] = {}  # a forked worker inherits these, and needs nothing pickled
_opened: dict[tuple[str, int], tuple[Task, str, list[Any]]] = {}  # a worker's latest task
_INTERPRETER = uuid.uuid4().hex  # processes on two machines may have the same id


class Parcel:
    """`parcel(item)` calls the task, in any process, and returns a `Reply`.

    A pickled parcel names a file, from which each worker reads the task once. The file lasts as
    long as the `with` block, so its removal also tells the workers to stop.
    """

    def __init__(self, task: Task, path: str = "", attached: bool = False) -> None:
        self.task, self.path = task, path
        self.attached = attached  # the task travels with each call, for want of that file
        self.key, self.home = uuid.uuid4().hex, (os.getpid(), _INTERPRETER)
        self.interrupt: BaseException | None = None

    def __enter__(self) -> "Parcel":
        _tasks[self.key] = self.task
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()
        del _tasks[self.key]

    def stop(self) -> None:
        self.interrupt = KeyboardInterrupt()
        with suppress(OSError):
            os.unlink(self.path)

    @cached_property
    def data(self) -> bytes | None:
        from diagnb._workers.shipping import pack

        data = pack(self.task)
        if not self.path:
            with suppress(OSError), tempfile.NamedTemporaryFile(delete=False) as file:
                self.path = file.name
                file.write(data or b"")
        return data

    def __getstate__(self) -> dict[str, Any]:
        data = self.data if self.attached or len(self.data or b"") < SMALL else None
        # What we cannot pickle, the pool may: it could have reducers, or use dill.
        task = self.task if self.attached and not data else None
        return vars(self) | {"data": data, "task": task, "interrupt": None}

    def __call__(self, item: Any, is_new: bool = False) -> Reply:
        """`is_new` says that the worker was started for this task, and holds nothing else."""
        at_home, warning = self.home == (os.getpid(), _INTERPRETER), ""
        try:
            if self.interrupt:  # a map that runs on after Ctrl-C must not start another call
                raise self.interrupt
            if at_home:
                outcome = _tasks[self.key](item)
            else:
                from diagnb._workers.watch import watched

                with watched(self.home[0], self.path):
                    task, warning, generators = self.open(is_new)
                    before = fingerprint(generators)
                    outcome = task(item)
                warning = warning if fingerprint(generators) == before else REPEATS
        except BaseException as error:
            self.interrupt = error if isinstance(error, KeyboardInterrupt) else self.interrupt
            return Reply(item, error if at_home else _for_the_journey(error), warning)
        return (Number if type(outcome) is float else Reply)(item, outcome, warning)

    def open(self, is_new: bool) -> tuple[Task, str, list[Any]]:
        """On a worker: the task, a warning if it is not what was sent, and its generators."""
        if opened := _opened.get((self.key, os.getpid())):
            return opened
        from diagnb._workers import shipping

        kept, stale = shipping.initializers_words(), list[str]()
        if (task := _tasks.get(self.key, self.task)) is None:
            try:
                with io.BytesIO(self.data) if self.data else open(self.path, "rb") as file:
                    task, stale = shipping.unpack(file.read(), kept, is_new)
            except Exception as error:
                raise Unsendable(f"a worker cannot load the function ({error!r})") from None
        if "seed" not in kept:
            np.random.seed()
            random.seed()
        objects = shipping.reach(task, skip=kept).objects
        generators = [
            value
            for key, value in objects.items()
            if isinstance(value, GENERATORS) and key not in shipping.MODULES_GENERATORS
        ]
        warning = (
            f"The workers do not run what this process holds: {', '.join(stale[:3])} differs, and "
            "cannot be sent to them. Set it where its module is imported, and start a new pool."
        )
        _opened.clear()
        _opened[self.key, os.getpid()] = opened = task, warning if stale else "", generators
        return opened


def _for_the_journey(error: BaseException) -> BaseException:
    """Pickling drops an error's traceback, and some errors do not survive it at all."""
    where = "In a worker:\n" + "".join(traceback.format_exception(error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"The objective raised {error!r}")
    error.add_note(where)
    return error


def own_copy(value: Any, shared: Any) -> Any:
    """`value` as if it had been sent anew, but for its code, its generators and `shared`."""
    same: list[Any] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            if part is shared or isinstance(part, (FunctionType, ModuleType, type, *GENERATORS)):
                same.append(part)
                return len(same) - 1
            return None

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, i: int) -> Any:
            return same[i]

    with suppress(Exception):  # it holds a lock, or the like
        Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
        return Unpickler(io.BytesIO(file.getvalue())).load()
    return value
