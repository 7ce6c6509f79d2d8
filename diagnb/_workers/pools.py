"""Making calls here, on processes or on a user's pool, so that one failure costs no other call."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from diagnb._objective.inputs import warn
from diagnb._workers.collect import map_all, submit_all
from diagnb._workers.parcel import Finish, Parcel, Reply, Task, Unsendable, Wrap

Run = Callable[[Iterable[Any], Finish], None]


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
                return map_all(pool, items, parcel, finish)
            lost = items if isinstance(pool, int) else submit_all(pool, items, wrap, finish)
            if lost and own:
                pool = own.size  # the user's is broken for good
                return own.run(lost, wrap, finish)
            # Dask gives up on calls that were merely waiting on a worker that another kept
            # killing. Alone, a call can only be lost through its own fault.
            for item in lost:
                submit_all(pool, [item], wrap, finish, alone=True)

        def attached(item: Any) -> Parcel:
            return Parcel(part(item), parcel.path, attached=True) if part else parcel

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
            parcel.attached = True  # a second try, for workers that could not read its file
            if unsent and own and own.forks:  # a new process inherits what cannot be sent
                own.run(unsent, lambda item: parcel, receive)
            elif unsent:
                send(unsent, attached, receive)

        try:
            yield run
        except KeyboardInterrupt:
            # Leaving `with Pool()` kills its workers, which first have to end what they started.
            if own and hasattr(pool, "apply_async"):
                parcel.stop()
                time.sleep(1.5)
            raise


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
