"""Running notebooks side by side, and keeping only what the successful ones wrote."""

import argparse
import signal
import tempfile
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from loky import cpu_count  # it heeds the limits of a job or a container

from diagnb._cli.environment import kernel_environment
from diagnb._output.files import claimed, write_together, write_whole


def add_jobs_argument(parser: argparse.ArgumentParser) -> None:
    def jobs(text: str) -> int:
        if not text.isdecimal() or int(text) < 1:
            raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
        return int(text)

    text = "how many processes work side by side (default: one per core, at most 8)"
    parser.add_argument("--jobs", type=jobs, default=min(cpu_count(), 8), metavar="N", help=text)


def run_notebooks(
    notebooks: Mapping[Path, Mapping[str, Any]], out: Path, jobs: int
) -> dict[Path, str]:
    """Run each notebook with its parameters. Returns the reason for each one that did not finish.

    A notebook that has the parameter `out` gets a scratch folder there, whose files reach `out`
    all together, and only if it succeeds. Executed notebooks are kept in out/notebooks, failed
    ones too. Ctrl-C ends the notebooks that are left, with the reason "interrupted". A second
    run into `out` is refused, since each would take the other's files for its own.
    """
    from tqdm import tqdm

    (out / "notebooks").mkdir(parents=True, exist_ok=True)
    kernel_environment()  # set up once, and not by each thread
    stop, failures = threading.Event(), {}
    signals = [signal.SIGINT, signal.SIGTERM] * (
        threading.current_thread() is threading.main_thread()
    )
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in signals}
    try:
        with (
            claimed(out),
            ThreadPoolExecutor(jobs) as pool,
            tqdm(total=len(notebooks), unit="notebook") as bar,
        ):
            futures = {
                pool.submit(_run_one, path, parameters, out, stop): path
                for path, parameters in notebooks.items()
            }
            while futures:
                # On Windows, Ctrl-C cannot break a wait that has no timeout.
                for future in wait(futures, timeout=0.2).done:
                    path = futures.pop(future)
                    if reason := future.result():
                        failures[path] = reason
                    else:
                        bar.set_postfix_str(f"{path.stem} done", refresh=False)
                        bar.update()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return {path: failures[path] for path in notebooks if path in failures}


def _run_one(
    source: Path, parameters: Mapping[str, Any], out: Path, stop: threading.Event
) -> str | None:
    from diagnb._cli.runner import NotebookFailed, declared_parameters, run_notebook, tidy_notebook

    if stop.is_set():
        return "interrupted"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        executed, staged = Path(scratch, source.name), Path(scratch, "out")
        staged.mkdir()
        kept = out / "notebooks" / source.name
        failed = kept.with_suffix(".failed.ipynb")
        try:
            if "out" in declared_parameters(source):
                parameters = {**parameters, "out": str(staged)}
            run_notebook(source, executed, parameters, stop)
            written = sorted(path for path in staged.rglob("*") if path.is_file())
            files = {out / file.relative_to(staged): file.read_bytes() for file in written}
            write_together(files | {kept: tidy_notebook(executed).encode()})
            failed.unlink(missing_ok=True)
        except (NotebookFailed, OSError) as error:
            if stop.is_set():
                return "interrupted"
            with suppress(OSError):
                write_whole(failed, executed.read_bytes())
            return str(error)
    return None
