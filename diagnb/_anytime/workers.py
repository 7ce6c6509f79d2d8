"""Making the trials of a round: here, on processes, or through the user's own map."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from diagnb._objective.inputs import as_float, check_number, warn
from diagnb._objective.types import Point
from diagnb._workers.parcel import Finish, Reply
from diagnb._workers.pools import Run, open_workers


def check_workers(workers: Any, batch: Any) -> tuple[Any, int]:
    """`workers` as a count or a map, and the number of trials in a round."""
    if not callable(workers):
        accepts = "a number of processes, -1 for one per core, or a map such as executor.map"
        count = check_number("workers", workers, accepts, lambda k: k == -1 or _is_count(k))
        workers = int(count)
        if workers == -1:
            from loky import cpu_count  # it heeds the limits of a job or a container

            workers = cpu_count()
    if batch is not None:
        return workers, int(check_number("batch", batch, "a whole number of at least 1", _is_count))
    if callable(workers) and workers is not map:
        warn(
            "workers is a map, whose size is unknown, so it gets one trial at a time. "
            "Set batch to the number of trials that it can make at once."
        )
    return workers, 1 if callable(workers) else workers


def _is_count(number: float) -> bool:
    return number >= 1 and number.is_integer()


@contextmanager
def open_runner(func: Callable[..., Any], args: tuple[Any, ...], workers: Any) -> Iterator[Run]:
    """A way to make trials. Processes that it starts end with the block."""
    trial = partial(_trial, func, args)

    def run_here(points: Any, finish: Finish) -> None:
        for x in points:
            finish(Reply(x, trial(x)))

    if workers == 1:
        yield run_here
    else:
        with open_workers(trial, _pool_of(workers)) as run:
            yield run


def _trial(func: Callable[..., Any], args: tuple[Any, ...], x: Point) -> Any:
    """The value is read at once, since `func` may write the next one into the same array."""
    returned = func(np.array(x), *args)
    number = float(returned) if isinstance(returned, float) else as_float(returned)
    return returned if number is None else number


def _pool_of(mapper: Any) -> Any:
    """A pool's own map holds back finished trials behind a slow one, and loses all to one death."""
    pool = getattr(mapper, "__self__", None)
    if getattr(mapper, "__name__", "") in ("map", "imap", "imap_unordered"):
        if isinstance(pool, Executor) or hasattr(pool, "apply_async"):
            return pool
        if hasattr(pool, "get_executor"):  # Dask's client
            return mapper.__self__.get_executor(pure=False)
    return mapper
