"""Handing calls to a user's pool or map, and collecting the replies as they come."""

import reprlib
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from diagnb._workers.parcel import Finish, Parcel, Reply, Wrap

STOPPED = "The executor was shut down, lost its scheduler or cancelled a run, so the work ends."


def submit_all(
    pool: Any, items: list[Any], wrap: Wrap, finish: Finish, alone: bool = False
) -> list[Any]:
    """Finish the items, but return those that the pool lost when a worker died."""
    pending: dict[Future[Reply], Any] = {}
    ended: SimpleQueue[Future[Reply]] = SimpleQueue()
    lost, processes = [], set(getattr(pool, "_pool", ()))

    def fail(item: Any, error: BaseException) -> None:
        if type(error).__name__ == "ShutdownExecutorError" or _has_no_scheduler(pool):
            raise RuntimeError(STOPPED) from error
        if _is_death(error) and not alone:
            return lost.append(item)
        finish(Reply(item, error, died=type(error).__name__ == "KilledWorker"))

    def collect(future: Future[Reply]) -> None:
        if future.cancelled():
            raise RuntimeError(STOPPED)
        item = pending.pop(future)
        if error := future.exception():
            return fail(item, error)
        finish(future.result())

    try:
        for item in items:
            try:
                future = _future(pool, wrap(item), item)
            except Exception as error:  # a broken pool, or a task that Dask cannot pickle
                if type(error) in (RuntimeError, ValueError):  # it is shut down, or cannot start
                    raise
                fail(item, error)
            else:
                pending[future] = item
                future.add_done_callback(ended.put)
            while not ended.empty():  # submitting a large grid takes a while
                collect(ended.get())
        while pending:
            try:
                collect(ended.get(timeout=0.2))  # on Windows, Ctrl-C cannot end an endless wait
            except Empty:
                if _has_no_scheduler(pool):  # then Dask may never settle its futures
                    raise RuntimeError(STOPPED) from None
                # A pool of `multiprocessing` would wait for ever for the call of a dead worker.
                processes |= set(getattr(pool, "_pool", ()))
                if any(process.exitcode for process in processes):
                    return list(pending.values())
    except BaseException:
        _salvage({item: future for future, item in pending.items()}, lambda _, reply: finish(reply))
        raise
    return lost


def _salvage(futures: dict[Any, Any], take: Callable[[Any, Any], None]) -> None:
    """Cancel the calls that have not begun, and keep those that have ended."""
    for future in reversed(futures.values()):
        with suppress(Exception):
            if not future.done():
                future.cancel()
    for item, future in futures.items():
        with suppress(BaseException):  # another error is already on its way
            if future.done():
                take(item, future.result())


def _is_death(error: object) -> bool:
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"  # Dask's


def _has_no_scheduler(pool: Any) -> bool:
    return type(pool).__module__.startswith("distributed.") and pool._client.status != "running"


def _future(pool: Any, parcel: Parcel, item: Any) -> Future[Reply]:
    if isinstance(pool, Executor):
        return pool.submit(parcel, item)
    future: Future[Reply] = Future()
    future.set_running_or_notify_cancel()
    pool.apply_async(
        parcel, (item,), callback=future.set_result, error_callback=future.set_exception
    )
    return future


def map_all(mapper: Any, items: list[Any], parcel: Parcel, finish: Finish) -> None:
    """A map gives replies in any order, or bare values in order, or futures of either."""
    given: list[Any] = []
    futures: dict[Any, Any] = {}

    def blame(error: BaseException) -> BaseException:
        if _is_death(error):
            error.add_note(
                f"A worker died at one of the points {items}. To learn which, and to be able to go "
                "on, pass the pool's own map as workers."
            )
        return error

    def take(item: Any, value: Any) -> None:
        reply = value if isinstance(value, Reply) else Reply(item, value)
        is_ours = isinstance(reply.item, tuple) and reply.item in items  # a map may change points
        finish(reply if is_ours else Reply(item, reply.outcome, reply.warning))

    try:
        try:
            for value in mapper(parcel, items):
                given.append(value)
            if len(given) != len(items):
                count, given = len(given), [value for value in given if isinstance(value, Reply)]
                raise ValueError(
                    f"workers must return one value for each point, as map does, but "
                    f"{reprlib.repr(mapper)} returned {count} for {len(items)}."
                )
        finally:
            for item, value in zip(items, given, strict=False):
                if hasattr(value, "done") and hasattr(value, "result"):
                    futures[item] = value
                else:
                    take(item, value)
        for item, future in list(futures.items()):
            try:
                value = future.result()
            except Exception as error:
                value = blame(error)
            del futures[item]
            take(item, value)
    except BaseException as error:
        _salvage(futures, take)
        blame(error)
        raise
