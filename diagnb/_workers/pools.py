"""Making calls here, on processes or on a user's pool, so that one failure costs no other call."""

import reprlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any

from diagnb._objective.inputs import warn
from diagnb._workers.parcel import Parcel, Reply, Task, Unsendable

Finish = Callable[[Reply], None]
Wrap = Callable[[Any], Parcel]  # the parcel that serves an item
Run = Callable[[Iterable[Any], Finish], None]

STOPPED = "The executor was shut down, lost its scheduler or cancelled a run, so the work ends."


@contextmanager
def open_workers(task: Task, pool: Any, part: Callable[[Any], Task] | None = None) -> Iterator[Run]:
    """`run(items, finish)`, which gives `finish` the reply to each item, in this thread.

    `pool` is a number of processes, an executor, a pool of `multiprocessing`, or a map.
    `part(item)` is the least of the task that the item needs. Our processes end with the block.
    """
    with Parcel(task) as parcel, ExitStack() as stack:
        own, warned = None, {""}
        if settings := {"size": pool} if isinstance(pool, int) else _settings(pool):
            from diagnb._workers.processes import CANNOT_START, Processes

            own = Processes(parcel, **settings)
            own.warning = f"BrokenProcessPool: {CANNOT_START}" if part else ""
            stack.callback(own.close)

        def send(items: list[Any], wrap: Wrap, finish: Finish) -> None:
            nonlocal pool
            if callable(pool):
                return _map(pool, items, parcel, finish)
            lost = items if isinstance(pool, int) else _submit(pool, items, wrap, finish)
            if lost and own:
                pool = own.size  # the user's is broken for good
                return own.run(lost, wrap, finish)
            # Dask gives up on calls that were merely waiting on a worker that another kept
            # killing. Alone, a call can only be lost through its own fault.
            for item in lost:
                _submit(pool, [item], wrap, finish, alone=True)

        def run(items: Iterable[Any], finish: Finish) -> None:
            unsent: list[Any] = []

            def receive(reply: Reply) -> None:
                if isinstance(reply.outcome, Unsendable) and not parcel.attached:
                    return unsent.append(reply.item)
                finish(reply)
                if reply.warning not in warned:
                    warned.add(reply.warning)
                    warn(reply.warning)

            parcel.attached = False
            send(list(items), lambda item: parcel, receive)
            parcel.attached = True
            if unsent and own and own.forks:  # a new process inherits what cannot be sent
                own.run(unsent, lambda item: parcel, receive)
            elif unsent:
                send(
                    unsent,
                    lambda i: Parcel(part(i), parcel.path, True) if part else parcel,
                    receive,
                )

        yield run


def _settings(pool: Any) -> dict[str, Any]:
    """How to replace a pool that a death breaks. No pool has a public way to tell its settings."""
    kinds = {
        "concurrent.futures.process": ("_max_workers", "_mp_context", "_max_tasks_per_child"),
        "loky.process_executor": ("_max_workers", "_context", ""),
        "multiprocessing.pool": ("_processes", "_ctx", "_maxtasksperchild"),
    }
    for kind in type(pool).__mro__:
        if kind.__name__ == "ThreadPool":
            break
        if names := kinds.get(kind.__module__):
            keys = ("size", "context", "max_tasks_per_child", "initializer", "initargs", "env")
            private = (*names, "_initializer", "_initargs", "_env")
            return {key: getattr(pool, name, None) for key, name in zip(keys, private, strict=True)}
    return {}


def _submit(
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


def _map(mapper: Any, items: list[Any], parcel: Parcel, finish: Finish) -> None:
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
